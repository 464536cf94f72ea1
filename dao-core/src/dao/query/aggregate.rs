//! `sum`, `avg`, `min` and `max`.

use super::Query;
use super::plan::{Plan, comparable};
use super::read::{Read, run};
use super::reader::Rows;
use super::shape::Part;
use crate::dao::DaoFuture;
use crate::dao::decode::then;
use crate::entity::{Column, EntityDef, Row};
use crate::error::Result;
use crate::sql::{Condition, Expr, Select, SortTerm};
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
        self.extreme(column.__index(), false)
    }

    /// The last value in the column's order that is not NULL, if there is one.
    pub fn max<F: Field>(&self, column: Column<T, F>) -> DaoFuture<'static, Option<F::Inner>> {
        self.extreme(column.__index(), true)
    }

    fn extreme<V: DaoValue>(
        &self,
        column: usize,
        descending: bool,
    ) -> DaoFuture<'static, Option<V>> {
        then(self.plan.extreme(column, descending), |rows| {
            (rows.len() > 0).then(|| rows.reader(0).value()).transpose()
        })
    }
}

/// The sum of a column, and how many values went into it.
struct Total {
    entity: &'static EntityDef,
    column: usize,
    sum: Value<'static>,
    count: u64,
}

impl Total {
    fn convert<V>(&self, what: &str, converted: Result<V, ValueError>) -> Result<V> {
        converted.map_err(|reason| {
            let reason = ValueError::new(format_args!("the {what}: {reason}"));
            self.entity.value_error(self.column, None, reason)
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
    fn read_column(&self, call: &str, column: usize) -> Result<Read> {
        self.read(&vec![Part::Value(Expr::Column(column))].into())?.ungrouped(call)
    }

    fn total(&self, column: usize) -> DaoFuture<'static, Total> {
        run(self.read_column("sum", column), async move |read| {
            let (entity, rows) = (read.entity(), read.select.clone().unordered([column]));
            let field = &entity.columns[column];
            let is_float = matches!(field.kind(), ValueKind::F32 | ValueKind::F64);
            let (sum, count) = match is_float || read.db.backend().abilities().has_all_numbers {
                true => read.added_there(&rows, column, is_float).await?,
                false => read.added_here(&rows).await?,
            };
            let mut total = Total { entity, column, sum, count };
            if !is_float {
                // The same digits after the point from every database.
                let digits = total.convert("sum", Digits::from_value(&total.sum))?;
                total.sum =
                    Value::Decimal(digits.to_text(field.scale.map_or(0, usize::from)).into());
            }
            Ok(total)
        })
    }

    /// By sorting, since `min` and `max` know neither every type nor the order of a native enum.
    fn extreme(&self, column: usize, descending: bool) -> DaoFuture<'static, Rows> {
        run(self.read_column(if descending { "max" } else { "min" }, column), async move |read| {
            let by = Expr::Column(column);
            comparable(read.entity(), &by)?;
            let mut select = read.select.clone().unordered([column]).at_most(1);
            select.condition = select.condition.and(Condition::is_null(column).negated());
            read.bare_rows(&Select { order: vec![SortTerm { by, descending }], ..select }).await
        })
    }
}

impl Read {
    async fn added_there(
        &self,
        rows: &Select,
        column: usize,
        is_float: bool,
    ) -> Result<(Value<'static>, u64)> {
        let batches = self
            .db
            .fetch_all(self.writer().sum_and_count(rows, column, is_float)?.few_rows())
            .await?;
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

    /// For a database whose own sum goes on in floats once it meets one.
    async fn added_here(&self, rows: &Select) -> Result<(Value<'static>, u64)> {
        let (mut sum, mut count) = (Exact::default(), 0);
        self.db
            .fetch_each(self.render(rows)?, &mut |batch| {
                for index in 0..batch.rows() {
                    let value = self.layout.value(batch, index, 0)?;
                    if !value.is_null() {
                        let next = Exact::new(&value).and_then(|n| sum.plus(n));
                        sum = next.map_err(|reason| self.layout.error(batch, index, 0, reason))?;
                        count += 1;
                    }
                }
                Ok(())
            })
            .await?;
        Ok((Value::Decimal(sum.to_text().into()), count))
    }
}
