//! The SQL that finds the values which a new type cannot hold, and that converts the others.

use super::content::Content;
use crate::catalog::Affinity;
use crate::sql::Backend;

const UUID: &str = "^[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$";

/// A column that holds `from`. In the templates here, `@` stands for it.
pub(super) struct Values<'a> {
    pub backend: Backend,
    pub column: &'a str,
    pub from: &'a Content,
}

impl Values<'_> {
    fn fill(&self, template: &str) -> String {
        template.replace('@', &self.backend.quote(self.column))
    }

    fn pick<'t>(&self, sqlite: &'t str, postgres: &'t str, mysql: &'t str) -> &'t str {
        match self.backend {
            Backend::Sqlite => sqlite,
            Backend::Postgres => postgres,
            Backend::MySql => mysql,
        }
    }

    /// A condition for the values that would be cut, rounded or refused. It may be true of NULL.
    pub fn misfit(&self, to: &Content) -> Option<String> {
        let characters = self.pick("length(@)", "length(@::text)", "char_length(@)");
        let template = match *to {
            Content::Variants { ref names } => return Some(self.is_not_in(names)),
            Content::Bool | Content::Integer { .. } => self.outside(to.range()?),
            Content::Float { bits } if self.from.range().is_some() => {
                let exact =
                    1_i128 << if bits == 32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
                self.outside((-exact, exact))
            }
            Content::Float { bits: 32 } => self.needs_a_double(),
            Content::Decimal { scale, .. } => self.has_more_digits(to, scale)?,
            Content::Char => format!("{characters} <> 1"),
            Content::Text { len } => format!("{characters} > {}", len?),
            Content::Bytes { len } => format!("length(@) > {}", len?),
            Content::Uuid => match self.backend {
                Backend::Sqlite => {
                    "length(@) <> 36 OR @ NOT GLOB '????????-????-????-????-????????????' \
                     OR length(replace(@, '-', '')) <> 32 OR @ GLOB '*[^0-9a-f-]*'"
                        .to_owned()
                }
                Backend::Postgres => format!("@::text !~ '{UUID}'"),
                Backend::MySql => {
                    format!(
                        "char_length(@) <> 36 OR hex(@) <> hex(lower(@)) OR @ NOT REGEXP '{UUID}'"
                    )
                }
            },
            Content::Date => {
                let utc = matches!(self.from, Content::Timestamp { instant: true, .. });
                let postgres = if utc {
                    "(@ AT TIME ZONE 'UTC')::time <> '0:00'"
                } else {
                    "@::time <> '0:00'"
                };
                self.pick(
                    "typeof(@) <> 'text' OR trim(substr(@, 11), ' T0:.Z') <> ''",
                    postgres,
                    "@ <> date(@)",
                )
                .into()
            }
            Content::Time { places } | Content::Timestamp { places, .. } => {
                (places < 6 && *self.from != Content::Date).then_some(())?;
                let unit = 10_u32.pow((6 - places).into());
                match self.backend {
                    Backend::Sqlite => format!(
                        "instr(@, '.') AND CAST('0.' || substr(@, instr(@, '.') + {}) AS REAL) > 0",
                        places + 1
                    ),
                    Backend::Postgres => {
                        format!("extract(microseconds FROM @)::bigint % {unit} <> 0")
                    }
                    Backend::MySql => format!("microsecond(@) % {unit} <> 0"),
                }
            }
            _ => return None,
        };
        Some(self.fill(&template))
    }

    pub fn is_not_in(&self, names: &[String]) -> String {
        let names = Vec::from_iter(names.iter().map(|name| self.backend.text_literal(name)));
        format!("{} NOT IN ({})", self.fill(self.pick("@", "@::text", "@")), names.join(", "))
    }

    /// As a number that PostgreSQL can compare exactly.
    fn number(&self) -> &'static str {
        match (self.backend, self.from) {
            (Backend::Postgres, Content::Bool) => "@::integer",
            (Backend::Postgres, Content::Float { .. } | Content::Text { .. }) => "@::text::numeric",
            _ => "@",
        }
    }

    fn outside(&self, (least, greatest): (i128, i128)) -> String {
        let is_exact = self.from.range().is_some();
        // Where SQLite converts, a number beyond its integers can pass for the least of them.
        let (least, greatest) = match self.backend {
            Backend::Sqlite if !is_exact => {
                (least.max(-i128::from(i64::MAX)), greatest.min(i64::MAX.into()))
            }
            _ => (least, greatest),
        };
        let beyond = |number: &str| format!("{number} NOT BETWEEN {least} AND {greatest}");
        match (self.backend, self.from) {
            _ if is_exact => beyond(self.number()),
            // Text must be spelt as the number would be, or that spelling is lost.
            (Backend::Sqlite, Content::Text { .. }) => {
                format!("CAST(CAST(@ AS INTEGER) AS TEXT) <> @ OR {}", beyond("CAST(@ AS INTEGER)"))
            }
            (Backend::Postgres, Content::Text { .. }) => format!(
                "CASE WHEN @::text ~ '^(0|-?[1-9][0-9]{{0,19}})$' THEN {} ELSE true END",
                beyond(self.number())
            ),
            (Backend::MySql, Content::Text { .. }) => format!(
                "CASE WHEN @ REGEXP '^(0|-?[1-9][0-9]{{0,19}})$' AND @ NOT REGEXP '[^0-9-]' THEN {} ELSE true END",
                beyond("CAST(@ AS DECIMAL(20))")
            ),
            (Backend::Sqlite, _) => format!("{} OR {}", self.has_more_places(0), beyond("@ + 0")),
            _ => format!("{} OR {}", self.has_more_places(0), beyond(self.number())),
        }
    }

    /// Splitting a double at 24 bits leaves it whole only if a float holds it.
    fn needs_a_double(&self) -> String {
        let (least, greatest) = (f64::from(f32::MIN_POSITIVE), f64::from(f32::MAX));
        let special = self.pick(
            "@ IN (0, 9e999, -9e999)",
            "@ IN (0, 'NaN', 'Infinity', '-Infinity')",
            "@ = 0",
        );
        format!(
            "CASE WHEN {special} THEN 0 = 1 WHEN abs(@) NOT BETWEEN {least:e} AND {greatest:e} THEN 1 = 1 \
             ELSE @ * 536870913e0 - (@ * 536870913e0 - @) <> @ END"
        )
    }

    fn has_more_places(&self, scale: u16) -> String {
        match self.backend {
            Backend::Sqlite => format!(
                "CASE WHEN typeof(@) = 'text' AND @ NOT LIKE '%e%' \
                 THEN instr(@, '.') AND length(rtrim(@, '0')) - instr(@, '.') > {scale} \
                 ELSE typeof(@) <> 'integer' AND round(@, {scale}) <> @ + 0 END"
            ),
            Backend::MySql if matches!(self.from, Content::Float { .. }) => {
                format!("CAST(CAST(@ AS DECIMAL(65, {scale})) AS DOUBLE) <> @")
            }
            _ => format!("{0} <> round({0}, {scale})", self.number()),
        }
    }

    fn has_more_digits(&self, to: &Content, scale: Option<u16>) -> Option<String> {
        let is_whole = self.from.range().is_some();
        let places = scale.filter(|_| !is_whole).map(|scale| self.has_more_places(scale));
        let size = to.whole_digits().map(|digits| {
            let limit = format!("1{}", "0".repeat(digits.into()));
            match self.backend {
                Backend::Sqlite => format!(
                    "CASE WHEN typeof(@) = 'real' OR @ LIKE '%e%' THEN abs(@) >= {limit} ELSE length({}) > {digits} END",
                    match scale {
                        Some(_) => "ltrim(substr(@, 1, instr(@ || '.', '.') - 1), '+-0')",
                        None => "replace(ltrim(rtrim(@ || iif(instr(@, '.'), '', '.'), '0'), '+-0'), '.', '')",
                    }
                ),
                _ => format!("({0} >= {limit} OR {0} <= -{limit})", self.number()),
            }
        });
        let no_decimal = match (self.backend, self.from) {
            _ if is_whole => None,
            (Backend::Sqlite, _) => {
                Some(format!("typeof(@) = 'real' AND CAST({} AS REAL) <> @", self.digits()))
            }
            (Backend::Postgres, Content::Float { .. }) => {
                Some("@ IN ('NaN', 'Infinity', '-Infinity')".into())
            }
            _ => None,
        };
        let conditions = Vec::from_iter([places, size, no_decimal].into_iter().flatten());
        (!conditions.is_empty()).then(|| conditions.join(" OR "))
    }

    /// The decimal that one of SQLite's floats stands for.
    fn digits(&self) -> String {
        match self.from {
            Content::Decimal { precision: Some(..=15), scale: Some(scale) } => {
                format!("printf('%.{scale}f', @)")
            }
            _ => "printf('%.15g', @)".to_owned(),
        }
    }

    /// The value for a column of `sql_type`, where the database's own conversion will not do.
    pub fn converted(&self, to: &Content, sql_type: &str) -> Option<String> {
        use Content::{Bool, Date, Decimal, Float, Integer, Text, Timestamp, Uuid};
        let is_instant = |content: &Content| matches!(content, Timestamp { instant: true, .. });
        let template = match (self.backend, self.from, to) {
            (Backend::Sqlite, _, Decimal { .. }) if Affinity::of(sql_type) == Affinity::Text => {
                format!("iif(typeof(@) = 'real', {}, @)", self.digits())
            }
            (Backend::Sqlite, _, Decimal { .. }) => "@ + 0".into(),
            (Backend::Sqlite, Decimal { .. }, Integer { .. }) => {
                "CAST(iif(@ LIKE '%e%', @ + 0, @) AS INTEGER)".into()
            }
            (Backend::Sqlite, Date, Timestamp { .. }) => {
                "iif(typeof(@) = 'text' AND length(@) = 10, @ || ' 00:00:00', @)".into()
            }
            (Backend::Sqlite, Timestamp { .. }, Date) => "substr(@, 1, 10)".into(),
            (Backend::Postgres, Integer { .. }, Bool) => "@ <> 0".into(),
            (Backend::Postgres, Bool | Text { .. }, Integer { .. })
            | (Backend::Postgres, Float { .. }, Decimal { .. }) => self.number().into(),
            (Backend::Postgres, Text { .. }, Uuid) => "@::text::uuid".into(),
            (Backend::Postgres, Date, _) if is_instant(to) => {
                "@::timestamp AT TIME ZONE 'UTC'".into()
            }
            (Backend::Postgres, from, _) if is_instant(from) != is_instant(to) => {
                "@ AT TIME ZONE 'UTC'".into()
            }
            _ => return None,
        };
        Some(self.fill(&template))
    }

    /// The value after these variants were renamed.
    pub fn renamed(&self, variants: &[(String, String)]) -> String {
        let literal = |name: &String| self.backend.text_literal(name);
        let branch = |(old, new): &(_, _)| format!(" WHEN {} THEN {}", literal(old), literal(new));
        let column = self.fill("@");
        format!("CASE {column}{} ELSE {column} END", String::from_iter(variants.iter().map(branch)))
    }
}
