//! The casts that make parameters on PostgreSQL behave as on the other databases.
//!
//! The server infers a parameter's type from what stands beside it. That lets text meet an enum
//! column and a UUID a text column, but it finds nothing in `:x IS NULL`, and it narrows a number to
//! the column's range. So a cast depends on the Rust type and on the place.

use super::Tokens;
use crate::lexer::Kind;
use crate::value::{Value, ValueKind};

const COMPARISONS: &str = "= <> != < > <= >= @> <@ &&";

/// Functions that take a value of any type, and so imply none.
const UNTYPED_FUNCTIONS: &str = "cast concat concat_ws format count pg_typeof num_nulls \
    num_nonnulls to_json to_jsonb json_build_object jsonb_build_object json_build_array \
    jsonb_build_array";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// Nothing implies a type, or a cast of the user's follows.
    Untyped,
    /// The value is compared with something or stored in a column, and can take that type.
    Matched,
    /// The value is a list to search.
    Searched,
    /// The value is a whole argument of a function.
    Argument,
    Other,
}

impl Tokens<'_> {
    pub fn place(&self, index: usize) -> Place {
        let near = |offset, choices| self.near(index, offset, choices);
        let is_tested = |after| {
            near(after, "isnull notnull ::")
                || near(after, "is") && !near(after + 1, "distinct") && !near(after + 2, "distinct")
        };
        if is_tested(1) || near(-1, "(") && near(1, ")") && is_tested(2) && self.is_group(index - 1)
        {
            return Place::Untyped;
        }
        if near(-1, COMPARISONS) || near(1, COMPARISONS) || near(-2, "distinct") && near(-1, "from")
        {
            return Place::Matched;
        }
        let is_item = near(-1, "( , =>") && near(1, ") , as");
        let Some(open) = self.opening(index).filter(|_| is_item) else { return Place::Other };
        let follows = |words| self.near(open, -1, words);
        if follows(UNTYPED_FUNCTIONS) {
            Place::Untyped
        } else if follows("any some all") {
            Place::Searched
        } else if follows("in coalesce nullif") || self.is_inserted_row(open) {
            Place::Matched
        } else if self.is_group(open) || follows("values") || self.near(open, 1, "select") {
            Place::Other
        } else {
            Place::Argument
        }
    }

    /// The parenthesis that encloses the token at `index`.
    pub(super) fn opening(&self, index: usize) -> Option<usize> {
        let mut depth = 0;
        self.0[..index].iter().rposition(|token| {
            depth += i32::from(token.is(")")) - i32::from(token.is("("));
            depth < 0
        })
    }

    /// Whether the parenthesis at `open` only groups, and belongs to no function or list.
    fn is_group(&self, open: usize) -> bool {
        self.near(open, -1, "select where having on when and or not")
            || self.0[..open].last().is_none_or(|token| token.kind == Kind::Symbol)
    }

    fn is_inserted_row(&self, open: usize) -> bool {
        let is_list = |index| self.near(index, 0, "values") && !self.near(index, -1, "(");
        self.near(open, -1, "values ,") && (0..open).any(is_list)
    }
}

/// The type that a parameter is cast to, unless the server's choice is the better one.
pub(super) fn cast(kind: ValueKind, value: &Value<'_>, place: Place) -> Option<String> {
    use ValueKind::{Array, Bool, Bytes, Char, Enum, F32, Json, Text, Uuid};
    let inferred = match kind {
        Text | Char | Enum(_) => place != Place::Untyped,
        Bool | F32 | Bytes | Uuid | Json => place == Place::Matched,
        Array(element) if place == Place::Searched => {
            matches!(element, Text | Char | Enum(_) | Bool | F32 | Bytes | Uuid)
        }
        Array(_) => place == Place::Matched,
        _ => false,
    };
    // Functions such as `left` and `round` take no `bigint`.
    let is_small = matches!(value, Value::Int(number) if i32::try_from(*number).is_ok());
    let narrowed = kind.is_integer() && place == Place::Argument && (is_small || value.is_null());
    (!inferred).then(|| type_name(if narrowed { ValueKind::I32 } else { kind }, value))
}

fn type_name(kind: ValueKind, value: &Value<'_>) -> String {
    use ValueKind::*;
    let is_huge = |value: &Value<'_>| matches!(value, Value::UInt(_));
    let name = match (kind, value) {
        (Array(element), _) => return type_name(*element, value) + "[]",
        (U64, Value::Array(items)) if items.iter().any(is_huge) => "numeric",
        (U64, Value::UInt(_)) | (Decimal, _) => "numeric",
        (I8 | I16 | I32 | U8 | U16, _) => "int4",
        (I64 | U32 | U64, _) => "int8",
        (F32 | F64, _) => "float8",
        (Bool, _) => "bool",
        (Text | Char | Enum(_), _) => "text",
        (Bytes, _) => "bytea",
        (Uuid, _) => "uuid",
        (Date, _) => "date",
        (Time, _) => "time",
        (DateTime, _) => "timestamp",
        (Instant, _) => "timestamptz",
        (Json, _) => "jsonb",
    };
    name.to_owned()
}
