//! What is worked out for each group of rows.

use super::Expr;
use crate::dao::query::{IntoFilter, Numeric, comparable};
use crate::entity::{Entity, EntityDef};
use crate::error::{Error, Result};
use crate::sql::{self, Aggregate, Condition, Function, Op};
use crate::value::Field;

/// The number of rows in a group. [`Groups`](crate::Groups) has an example.
pub fn count<E>() -> Expr<E, u64> {
    Expr::computed(
        Op::Aggregate(Aggregate { function: Function::Count, of: None, filter: Condition::TRUE }),
        None,
    )
}

/// The aggregate of an expression of this entity, and the decimal places of its result.
fn described(
    entity: &'static EntityDef,
    function: Function,
    of: sql::Expr,
) -> Result<(Aggregate, Option<u16>)> {
    if function != Function::Count {
        comparable(entity, &of)?;
    }
    let scale = of.field(entity).scale.filter(|_| function != Function::Average);
    Ok((Aggregate { function, of: Some(of), filter: Condition::TRUE }, scale))
}

/// `over` says of which rows of `entity` the aggregate is.
pub(in crate::dao) fn aggregate<E, T: Field>(
    entity: &'static EntityDef,
    function: Function,
    of: sql::Expr,
    over: impl FnOnce(Aggregate) -> Op,
) -> Expr<E, T> {
    described(entity, function, of)
        .map_or_else(Expr::refused, |(it, scale)| Expr::computed(over(it), scale))
}

methods! {
    [: Entity]
    /// The sum of a group's values, which is zero if there are none. For integers and decimals it
    /// is exact, or a `Value` error.
    fn sum[N: Numeric](of) -> Expr<E, N::Sum>
    where [T: Field<Inner = N>] {
        aggregate(E::def(), Function::Sum, of, Op::Aggregate)
    }

    /// The mean of a group's values that are not NULL, if there are any. A decimal is rounded as a
    /// quotient is.
    fn avg[N: Numeric](of) -> Expr<E, Option<N::Average>>
    where [T: Field<Inner = N>] {
        aggregate(E::def(), Function::Average, of, Op::Aggregate)
    }

    /// The least of a group's values that are not NULL, if there are any.
    fn min(of) -> Expr<E, Option<T::Inner>>
    where [T: Field] {
        aggregate(E::def(), Function::Min, of, Op::Aggregate)
    }

    /// The greatest of a group's values that are not NULL, if there are any.
    fn max(of) -> Expr<E, Option<T::Inner>>
    where [T: Field] {
        aggregate(E::def(), Function::Max, of, Op::Aggregate)
    }

    /// The number of a group's values that are not NULL.
    fn count(of) -> Expr<E, u64> {
        aggregate(E::def(), Function::Count, of, Op::Aggregate)
    }

    /// The number of a group's different values that are not NULL.
    fn count_distinct(of) -> Expr<E, u64> {
        aggregate(E::def(), Function::CountDistinct, of, Op::Aggregate)
    }
}

impl<E: Entity, T: Field> Expr<E, T> {
    /// The same aggregate, of only those rows of each group that also match this. On any other
    /// expression it is an `Input` error.
    pub fn filter(&self, filter: impl IntoFilter<E>) -> Self {
        let mut aggregate = match self.node.op() {
            Some(Op::Aggregate(aggregate)) => aggregate.clone(),
            Some(Op::Refused(_)) => return self.clone(),
            _ => {
                let message = format!(
                    "`{}` is no aggregate of a group, so it has no `filter`",
                    self.node.describe(E::def())
                );
                return Self::refused(
                    Error::input(message).hint("filter the relation or the query, or use `when`"),
                );
            }
        };
        aggregate.filter = aggregate.filter.and(filter.into_filter().tree.condition);
        let scale = self.node.field(E::def()).scale;
        Self { name: self.name.clone(), ..Self::computed(Op::Aggregate(aggregate), scale) }
    }
}
