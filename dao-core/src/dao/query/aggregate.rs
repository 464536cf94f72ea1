//! `sum`, `avg`, `min` and `max`.

use super::operators::comparable;
use super::plan::{Plan, Rows, Shape};
use super::{Query, optional};
use crate::dao::DaoFuture;
use crate::entity::{Column, OrderTerm, Row};
use crate::error::Result;
use crate::sql::{Access, Backend, Condition};
use crate::value::decimal::Digits;
use crate::value::exact::Exact;
use crate::value::{DaoValue, Field, Value, ValueError, ValueKind};

/// A number that a column can be summed, averaged and incremented in.
///
/// Implement it for a newtype around a number: `type Sum = Cents; type Average = f64;`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number",
    label = "this call needs a numeric column",
    note = "for a newtype around a number, implement `generic_dao::Numeric`"
)]
pub trait Numeric: DaoValue {
    /// What [`Query::sum`] gives: `i64` for the integers but `u64`, `f64` for floats.
    type Sum: DaoValue;
    /// What [`Query::avg`] gives: `f64`, or `Decimal` for decimals.
    type Average: DaoValue;
}

macro_rules! numeric {
    ($($number:ty),+ => $sum:ty, $average:ty) => {$(
        #[diagnostic::do_not_recommend]
        impl Numeric for $number {
            type Sum = $sum;
            type Average = $average;
        }
    )+};
}

numeric!(i8, i16, i32, i64, u8, u16, u32 => i64, f64);
numeric!(u64 => u64, f64);
numeric!(f32, f64 => f64, f64);
#[cfg(feature = "rust_decimal")]
numeric!(rust_decimal::Decimal => Self, Self);

impl<T, R> Query<T, R> {
    /// The sum of a column's values, which is zero if there are none.
    /// For integers and decimals it is exact, or a `Value` error.
    pub fn sum<F, N>(&self, column: Column<T, F>) -> DaoFuture<'static, N::Sum>
    where
        F: Field<Inner = N>,
        N: Numeric,
    {
        let total = self.plan.total(column.__index());
        Box::pin(async move {
            let total = total.await?;
            total.convert("sum", N::Sum::from_value(total.sum.borrowed()))
        })
    }

    /// The mean of the values that are not NULL, if there are any. A decimal has up to 28 digits.
    pub fn avg<F, N>(&self, column: Column<T, F>) -> DaoFuture<'static, Option<N::Average>>
    where
        F: Field<Inner = N>,
        N: Numeric,
    {
        let total = self.plan.total(column.__index());
        Box::pin(async move {
            let total = total.await?;
            total.convert("average", total.average(N::Average::KIND).and_then(Field::decode))
        })
    }

    /// The first value in the column's order that is not NULL, if there is one.
    pub fn min<F: Field>(&self, column: Column<T, F>) -> DaoFuture<'static, Option<F::Inner>> {
        optional(self.plan.extreme(column.__index(), false), |row| row.read(0, Field::decode))
    }

    /// The last value in the column's order that is not NULL, if there is one.
    pub fn max<F: Field>(&self, column: Column<T, F>) -> DaoFuture<'static, Option<F::Inner>> {
        optional(self.plan.extreme(column.__index(), true), |row| row.read(0, Field::decode))
    }
}

/// The sum of a column, and how many values went into it.
struct Total {
    shape: Shape,
    column: usize,
    sum: Value<'static>,
    count: u64,
}

impl Total {
    fn convert<V>(&self, what: &str, converted: Result<V, ValueError>) -> Result<V> {
        converted.map_err(|reason| {
            let reason = ValueError::new(format_args!("the {what}: {reason}"));
            self.shape.entity.value_error(self.column, None, reason)
        })
    }

    /// Worked out here, because each database rounds its own at another digit.
    fn average(&self, kind: ValueKind) -> Result<Value<'static>, ValueError> {
        let text = match &self.sum {
            _ if self.count == 0 => return Ok(Value::Null),
            Value::Float(sum) => return Ok(Value::Float(sum / self.count as f64)),
            sum => Exact::new(sum)?.divided_by(self.count).to_text(),
        };
        match kind {
            ValueKind::F32 | ValueKind::F64 => {
                text.parse().map(Value::Float).map_err(ValueError::new)
            }
            _ => Ok(Value::Decimal(text.into())),
        }
    }
}

impl Plan {
    fn total(&self, column: usize) -> DaoFuture<'static, Total> {
        self.choosing(&[column]).run(async move |plan| {
            let def = &plan.entity().columns[column];
            let is_float = matches!(def.kind(), ValueKind::F32 | ValueKind::F64);
            let (sum, count) = match plan.db.backend() {
                Backend::Sqlite if !is_float => plan.added_here(column).await?,
                _ => plan.added_there(column, is_float).await?,
            };
            let mut total = Total { shape: plan.shape, column, sum, count };
            if !is_float {
                // The same digits after the point from every database.
                let digits = total.convert("sum", Digits::from_value(&total.sum))?;
                total.sum = Value::Decimal(digits.to_text(def.scale.map_or(0, usize::from)).into());
            }
            Ok(total)
        })
    }

    async fn added_there(&self, column: usize, is_float: bool) -> Result<(Value<'static>, u64)> {
        // PostgreSQL would add a `real` column up in single precision.
        let widen = is_float && self.db.backend() == Backend::Postgres;
        let mut sql = self.writer();
        sql.expression(column, if widen { "SELECT sum(@::float8)" } else { "SELECT sum(@)" });
        sql.expression(column, ", count(@)").unordered_rows(&self.select()?, column)?;
        let batches = self.db.fetch_all(sql.finish(Access::Read).few_rows()).await?;
        let Some(row) = batches.first().map(|batch| Row::new(batch, 0)) else {
            return Ok((Value::Int(0), 0));
        };
        let (sum, count) = (row.raw(0)?.into_owned(), row.read(1, u64::decode)?);
        Ok(match sum {
            _ if count == 0 => (Value::Int(0), 0),
            // SQLite's NULL for infinity minus infinity.
            Value::Null => (Value::Float(f64::NAN), count),
            Value::Decimal(text) if is_float => {
                (text.parse().map_or(Value::Decimal(text), Value::Float), count)
            }
            sum => (sum, count),
        })
    }

    /// SQLite's own `sum` goes on in floats once it meets one, and overflows on the way to a sum
    /// that fits.
    async fn added_here(&self, column: usize) -> Result<(Value<'static>, u64)> {
        let mut sql = self.writer();
        sql.expression(column, "SELECT @").unordered_rows(&self.select()?, column)?;
        let (mut sum, mut count) = (Exact::default(), 0);
        let mut add = |row: Row<'_>| {
            let value = row.value(0)?;
            if !value.is_null() {
                let next = Exact::new(&value).and_then(|n| sum.plus(n));
                (sum, count) = (next.map_err(|reason| row.error(0, reason))?, count + 1);
            }
            Ok(())
        };
        self.db
            .fetch_each(sql.finish(Access::Read), &mut |batch| {
                (0..batch.rows()).try_for_each(|index| add(self.shape.row(batch, index)))
            })
            .await?;
        Ok((Value::Decimal(sum.to_text().into()), count))
    }

    /// By sorting, since `min` and `max` know neither every type nor the order of a native enum.
    fn extreme(&self, column: usize, descending: bool) -> DaoFuture<'static, Rows> {
        self.choosing(&[column]).run(async move |plan| {
            comparable(plan.entity(), column)?;
            let (mut select, mut sql) = (plan.select()?, plan.writer());
            let order = [OrderTerm { column, descending }];
            sql.push("SELECT ").select_list([column]);
            if select.is_sliced() || select.lock.is_some() {
                sql.unordered_rows(&select, column)?.push(" WHERE ").null_test(column, false);
                sql.order_by(&order).push(" LIMIT 1");
            } else {
                select.condition = select.condition.and(Condition::IsNull(column).negated());
                sql.rows_in_order(&select.at_most(1), &order)?;
            }
            let mut rows = Rows::new(plan.shape.clone());
            rows.fetch(&plan.db, sql.finish(Access::Read).few_rows()).await?;
            Ok(rows)
        })
    }
}
