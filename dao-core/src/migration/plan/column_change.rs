//! What becomes of a column that is kept, in one dialect.

use super::content::Content;
use super::matching::VariantChanges;
use super::snapshot::Field;
use super::step::{Risk, Step};
use super::values::Values;
use crate::error::{Error, ErrorKind, Result};
use crate::migration::syntax::{Column, Facet};
use crate::sql::{Backend, Dialect, storage};

pub(super) struct ColumnChange<'a> {
    backend: Backend,
    /// As in `orders.note`, by the new names.
    pub label: String,
    pub old_name: String,
    /// Under its new name.
    pub old: Column,
    pub new: Column,
    from: &'a Content,
    to: &'a Content,
    pub variants: VariantChanges,
    /// The SQL type changes, and the user chose one of the two.
    is_own_type: bool,
    holds_less: bool,
}

pub(super) fn cannot_plan(origin: &str, reason: impl std::fmt::Display) -> Error {
    Error::message(ErrorKind::Schema, format!("cannot plan the change of {origin}: {reason}"))
        .hint("`migration new --empty` gives files for SQL of your own")
}

impl<'a> ColumnChange<'a> {
    pub fn new(
        dialect: Dialect,
        table: &str,
        (old_field, old): (&'a Field, &Column),
        (field, new): (&'a Field, &Column),
    ) -> Result<Self> {
        let (backend, from, to) = (dialect.backend(), &old_field.content, &field.content);
        let refuse = |reason: String| Err(cannot_plan(&field.origin, reason));
        let (old_type, new_type) = (&old.sql_type, &new.sql_type);
        let is_own_type = !old_type.eq_ignore_ascii_case(new_type)
            && (old_field.has_own_type(dialect) || field.has_own_type(dialect));
        let Some(has_room) = to.holds(from) else {
            return refuse(format!("no conversion from {from} to {to} keeps every value"));
        };
        let (old_limits, limits) =
            (Content::of_type(backend, old_type), Content::of_type(backend, new_type));
        // Off PostgreSQL, a UUID's type decides its form, and nothing shows what a cast would lose.
        let is_opaque = backend != Backend::Postgres
            && (*to == Content::Uuid || limits.as_ref().is_some_and(|it| it.holds(to).is_none()));
        if is_own_type && (is_opaque || !from.is_same_kind(to)) {
            return refuse(format!("nothing shows that {new_type} keeps the values of {old_type}"));
        }
        let variants = VariantChanges::between(old_field, field);
        let is_wider =
            || limits.zip(old_limits).is_some_and(|(new, old)| new.holds(&old) == Some(true));
        let holds_less = variants.as_ref().map_or(!has_room, |it| !it.removed.is_empty())
            || is_own_type && !is_wider();
        Ok(Self {
            backend,
            label: format!("{table}.{}", new.name),
            old_name: old.name.clone(),
            old: old.called(&new.name),
            new: new.clone(),
            from,
            to,
            variants: variants.unwrap_or_default(),
            is_own_type,
            holds_less,
        })
    }

    fn values<'v>(&'v self, column: &'v str) -> Values<'v> {
        Values { backend: self.backend, column, from: self.from }
    }

    pub fn differs(&self, facet: Facet) -> bool {
        self.old.clause(facet) != self.new.clause(facet)
    }

    /// The collation counts too.
    pub fn is_retyped(&self) -> bool {
        self.old.sql_type != self.new.sql_type || self.differs(Facet::Collation)
    }

    /// Whether its values become others, so that what was true of them must be checked again.
    pub fn is_converted(&self) -> bool {
        let is_cast =
            self.is_own_type || !self.from.is_same_kind(self.to) || self.conversion().is_some();
        is_cast && self.is_retyped() || !self.variants.renamed.is_empty()
    }

    /// Whether a variant takes another's name, so that two rows can agree while they are updated.
    pub fn passes_names_on(&self) -> bool {
        let renamed = &self.variants.renamed;
        renamed.iter().any(|(_, new)| renamed.iter().any(|(old, _)| old == new))
    }

    pub fn is_redefined(&self) -> bool {
        self.old != self.new
    }

    pub fn becomes_required(&self) -> bool {
        self.new.is_required() && !self.old.is_required()
    }

    /// Whether renamed variants must be written while the column still has its old length.
    pub fn gets_shorter(&self) -> bool {
        let limits = |column: &Column| Content::of_type(self.backend, &column.sql_type);
        limits(&self.new)
            .zip(limits(&self.old))
            .is_some_and(|(new, old)| new.holds(&old) == Some(false))
    }

    /// The expression for its values in the new type, if it takes one.
    pub fn conversion(&self) -> Option<String> {
        let name = &self.new.name;
        match self.backend {
            _ if self.old.sql_type == self.new.sql_type => None,
            Backend::Postgres if self.is_own_type => {
                Some(format!("{}::{}", self.backend.quote(name), self.new.sql_type))
            }
            _ if self.is_own_type => None,
            _ => self.values(name).converted(self.to, &self.new.sql_type),
        }
    }

    pub fn with_renamed_variants(&self) -> Option<String> {
        let renamed = &self.variants.renamed;
        (!renamed.is_empty()).then(|| self.values(&self.new.name).renamed(renamed))
    }

    /// What the values must fit, and the condition for those that do not, while the column has this
    /// name.
    pub fn misfits(&self, name: &str) -> Vec<(String, String)> {
        let (values, is_retyped) = (self.values(name), self.old.sql_type != self.new.sql_type);
        if let (Content::Variants { .. }, Content::Variants { .. }) = (self.from, self.to) {
            let unknown = || (self.to.to_string(), values.is_not_in(&self.variants.accepted));
            return Vec::from_iter((!self.variants.removed.is_empty()).then(unknown));
        }
        // An adopted column may hold more than its field did.
        let could_round = match self.to {
            Content::Decimal { .. } => true,
            Content::Text { .. } | Content::Time { .. } | Content::Timestamp { .. } => {
                self.backend != Backend::Sqlite
            }
            _ => false,
        };
        let is_due = self.to.holds(self.from) != Some(true) || is_retyped && could_round;
        let of_field =
            values.misfit(self.to).filter(|_| is_due).map(|it| (self.to.to_string(), it));
        let of_type = self.misfit_of_type(&values).filter(|_| is_retyped);
        of_field.into_iter().chain(of_type.map(|it| (self.new.sql_type.clone(), it))).collect()
    }

    /// The SQL type can hold less than the field, as text does that MySQL has to index.
    fn misfit_of_type(&self, values: &Values<'_>) -> Option<String> {
        let (column, new) = (self.backend.quote(values.column), &self.new.sql_type);
        if self.backend == Backend::Postgres && self.is_own_type && *self.to != Content::Json {
            let back = format!("format('%s', {column}::{new})::{}", self.old.sql_type);
            let cast = if storage::is_unordered(&self.old.sql_type) { "::text" } else { "" };
            return Some(format!("{back}{cast} <> {column}{cast}"));
        }
        let limits = Content::of_type(self.backend, new)?;
        // The server refuses an integer that is too large by itself.
        let is_tighter = limits.holds(self.to) == Some(false) && self.to.range().is_none();
        let too_large = values.misfit(&limits).filter(|_| is_tighter);
        let is_padded = self.from.is_text() && new.to_ascii_lowercase().starts_with("char(");
        let padded = (is_padded && self.is_own_type).then(|| format!("{column} LIKE '% '"));
        too_large.into_iter().chain(padded).reduce(|one, other| format!("{one} OR {other}"))
    }

    /// The step for what it holds, if that changes. `risk` is the least that this dialect takes.
    pub fn type_step(&self, risk: Risk) -> Option<Step> {
        let label = &self.label;
        let VariantChanges { renamed, added, removed, .. } = &self.variants;
        let is_about_variants = !(renamed.is_empty() && added.is_empty() && removed.is_empty());
        let description = match () {
            _ if !removed.is_empty() => {
                format!("take the variants {} from {label}", removed.join(", "))
            }
            _ if self.from != self.to && !is_about_variants => {
                format!("change {label} from ({}) to ({})", self.from, self.to)
            }
            _ if self.is_retyped() => format!("change the SQL type of {label}"),
            _ => return None,
        };
        let risk = if self.holds_less { Risk::DependsOnRows } else { risk };
        Some(Step { needs_allow_drop: self.holds_less, ..risk.of(description) })
    }

    pub fn null_step(&self, risk: Risk) -> Option<Step> {
        self.differs(Facet::Null).then(|| match self.becomes_required() {
            true => Risk::DependsOnRows.of(format!("make {} required", self.label)),
            false => risk.of(format!("make {} optional", self.label)),
        })
    }

    pub fn supply_step(&self, risk: Risk) -> Option<Step> {
        let is_changed =
            [Facet::Default, Facet::Counter, Facet::Expression].map(|it| self.differs(it));
        is_changed
            .contains(&true)
            .then(|| risk.of(format!("change how {} gets its value", self.label)))
    }

    pub fn variant_step(&self) -> Option<Step> {
        let VariantChanges { renamed, added, .. } = &self.variants;
        let renames = renamed.iter().map(|(old, new)| format!("rename {old} to {new}"));
        let changes = Vec::from_iter(renames.chain(added.iter().map(|name| format!("add {name}"))));
        let risk = if renamed.is_empty() { Risk::Safe } else { Risk::LocksTable };
        (!changes.is_empty())
            .then(|| risk.of(format!("in the variants of {}, {}", self.label, changes.join(", "))))
    }

    /// The steps of a new definition that is given whole.
    pub fn definition_steps(&self) -> Vec<Step> {
        let risk = Risk::LocksTable;
        let steps = [self.type_step(risk), self.null_step(risk), self.supply_step(risk)];
        let steps = Vec::from_iter(steps.into_iter().flatten());
        if steps.is_empty() && self.is_redefined() {
            return vec![risk.of(format!("change the definition of {}", self.label))];
        }
        steps
    }
}
