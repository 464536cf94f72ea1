//! Matching a key with a column of another collation or character set.

use super::other_type;
use crate::catalog::{ColumnType, TextColumn};
use crate::sql::render::keys::Tie;
use crate::sql::render::{SqlWriter, Term};

const WIDEST: &str = "utf8mb4";

fn character_set(collation: &str) -> &str {
    collation.split('_').next().unwrap_or_default()
}

/// The key's own collation, unless that has no room for the other column's characters. Converting
/// to it would then fail a write, or turn them into `?`.
pub(super) fn shared_collation([key, referring]: [&TextColumn; 2]) -> &str {
    let (own, other) = (&*key.collation, &*referring.collation);
    match (character_set(own), character_set(other), own.ends_with("_ci")) {
        (set, other_set, _) if set == other_set || set == WIDEST => own,
        (_, WIDEST, true) if other.ends_with("_ci") => other,
        (.., true) => "utf8mb4_general_ci",
        (.., false) => "utf8mb4_bin",
    }
}

/// The column that is searched stays bare, for its index.
pub(super) fn tie(sql: &mut SqlWriter, Tie { key, referring, seeks_key }: Tie<'_>) {
    let Some(both) = sql.facts.unlike_texts([key.field, referring.field]) else {
        sql.raw(key).push(" = ").raw(referring);
        return;
    };
    let collation = shared_collation(both);
    let ending = format!(" USING {}) COLLATE {collation}", character_set(collation));
    let [far, near] = if seeks_key { [key, referring] } else { [referring, key] };
    sql.push("(").raw(far).template(near, " = CONVERT(@").push(&ending);
    // MariaDB would reuse a subquery's result for all keys that the outer column takes for equal.
    sql.push(if seeks_key { " /*M! AND RAND() < 2 */)" } else { ")" });
}

/// Writes a test that the index of an integer column can serve, and `AND`.
pub(super) fn narrow(sql: &mut SqlWriter, far: Term<'_>, near: Term<'_>) {
    if matches!(other_type(sql, far), Some(ColumnType::Integer { .. }))
        && other_type(sql, near).is_none()
    {
        sql.raw(far)
            .template(near, " = IF(CONVERT(@ USING utf8mb4) REGEXP '^-?[0-9]+$', @, NULL) AND ");
    }
}
