//! The statements that write.

use super::{Facts, SqlWriter, Term, mysql, renderer};
use crate::catalog::Table;
use crate::entity::{ColumnDef, EntityDef, FieldType, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{
    Access, Backend, Comparison, Condition, Expr, Insert, NewValue, Node, Op, Returning, RowUpdate,
    Statement, Update,
};
use crate::value::exact::DECIMAL_DIGITS;
use crate::value::{Value, ValueError, ValueKind};

impl SqlWriter {
    pub fn insert(mut self, insert: Insert<'_>) -> Result<Statement> {
        self.push("INSERT INTO ").source();
        if self.renderer.insert_head(&mut self, &insert) {
            let mut values = insert.values.into_iter();
            self.separated(", ", 0..insert.rows, |sql, _| {
                sql.push("(").separated(", ", insert.columns, |sql, &column| {
                    sql.stored(sql.own(column), values.next().unwrap_or(Value::Null));
                });
                sql.push(")");
            });
        }
        self.returning(insert.returning)
    }

    pub(super) fn plain_insert_head(&mut self, insert: &Insert<'_>, overriding: &str) -> bool {
        if insert.columns.is_empty() {
            self.push(" DEFAULT VALUES");
            return false;
        }
        let root = self.root;
        self.push(" (").names(root, insert.columns.iter().copied()).push(")");
        self.push(if insert.overrides_identity { overriding } else { "" }).push(" VALUES ");
        true
    }

    /// The statement that loads these columns in bulk, if the database has one that suits them. Its
    /// parameters name the columns.
    pub fn copy_in(mut self, columns: &[usize]) -> Result<Option<Statement>> {
        if !self.renderer.copy_in(&mut self, columns) {
            return Ok(None);
        }
        let column = |&column| crate::sql::Param {
            value: Value::Null,
            column: Some(column),
            is_search_list: false,
        };
        let params = columns.iter().map(column).collect();
        Ok(Some(Statement { params, ..self.finish(Access::Write)? }))
    }

    pub fn update(mut self, update: Update<'_>) -> Result<Statement> {
        let returning = update.returning;
        self.write_update(update);
        self.returning(returning)
    }

    /// One statement that is a whole transaction, for a database that [runs blocks](crate::sql::Dialect).
    /// Unless it updates exactly one row, it changes nothing; otherwise it gives the rows of `read`.
    pub fn update_and_read(mut self, update: Update<'_>, read: &Condition) -> Result<Statement> {
        mysql::statements::update_and_read(&mut self, update, read);
        self.finish(Access::Write)
    }

    /// Reads these columns of the row that an insert of the values would store. A counter is NULL.
    /// The error says why that cannot be known.
    pub fn foreseen(
        mut self,
        table: &Table,
        sent: (&[usize], &[Value<'_>]),
        wanted: &[usize],
    ) -> Result<Statement> {
        mysql::statements::foreseen(&mut self, table, sent, wanted)?;
        self.finish(Access::Read)
    }

    pub(super) fn write_update(&mut self, update: Update<'_>) {
        let (root, mut reads_other_rows) = (self.root, false);
        self.is_writing = true;
        self.push("UPDATE ").source().push(" SET ");
        self.separated(", ", update.assignments, |sql, (column, value)| {
            let term = sql.own(column);
            sql.ident(term.field.name).push(" = ");
            match value {
                NewValue::Stored(value) => _ = sql.stored(term, value),
                NewValue::UnlessHeld(value) => _ = sql.unless_held(term, value),
                NewValue::Plus { amount, beyond } => sql.plus(term, amount, beyond),
                NewValue::Computed(expr) => {
                    reads_other_rows |=
                        Node::Expr(&expr).any(&mut |node| reads_rows_of(root, node));
                    sql.assigned(term, &expr);
                }
            }
        });
        self.push(if reads_other_rows { self.renderer.before_old_rows() } else { "" });
        self.rows_to_write(update.condition);
    }

    /// Writes the `WHERE` of an update or a delete.
    fn rows_to_write(&mut self, condition: &Condition) {
        let root = self.root;
        let looks_back = |part: &Condition| may_read_table_of(root, Node::Condition(part));
        if !self.renderer.reads_copies() || !looks_back(condition) {
            self.choose_leading(condition, false);
            self.where_clause(condition);
        } else if !root.key.is_empty() {
            // A copy is filled when it is first read, which can be after some rows are written.
            // No row is written without this one. The rest is tested again on the locked row.
            let key = |sql: &mut Self| {
                sql.separated(", ", root.key, |sql, &column| _ = sql.raw(sql.own(column)));
            };
            key(self.push(" WHERE ("));
            self.push(") IN (SELECT * FROM (SELECT ").is_writing = false;
            self.framed(self.scope, |sql| {
                key(sql);
                sql.push(" FROM ").source().joins().where_clause(condition).limit(u64::MAX);
            });
            self.push(") AS chosen)").is_writing = true;
            for part in condition.conjuncts().into_iter().filter(|part| !looks_back(part)) {
                self.and(part);
            }
        } else if Node::Condition(condition).any(&mut |node| {
            node.relations().next().is_some()
                && node.other_entities().any(|it| it.table == root.table)
        }) {
            self.fail(Error::input(format!(
                "on {}, a write whose filter leads back to its own table needs a key, and {} has none",
                self.backend, root.type_name
            )));
        } else {
            self.where_clause(condition);
        }
    }

    fn plus(&mut self, term: Term<'_>, amount: Value<'_>, beyond: Option<(Comparison, Value<'_>)>) {
        let is_bounded = beyond.is_some();
        if let Some((op, limit)) = beyond {
            self.template(term, "CASE WHEN @").push(op.sign()).operand(term, limit).push(" THEN ");
            self.raise(term, || term.error(ValueError::new("the sum would overflow the field")));
            self.push(" ELSE ");
        }
        self.template(term, "@ + ").operand(term, amount).push(if is_bounded {
            " END"
        } else {
            ""
        });
    }

    /// Writes the expression, behind the checks that a value gets before it is written.
    fn assigned(&mut self, target: Term<'_>, expr: &Expr) {
        let (field, source) = (target.field, self.term(expr));
        let is_copy = self.facts.is_copy(self.root, field, expr);
        let mut checks = Vec::new();
        if !field.ty.nullable && source.may_be_null {
            let error = target.error(ValueError::new("the expression gives NULL"));
            checks.push((
                Condition::is_null(expr.clone()),
                error.with_kind(ErrorKind::NotNullViolation),
            ));
        }
        if let Some((test, reason)) = misfit(field, expr).filter(|_| !is_copy) {
            checks.push((test, target.error(ValueError::new(reason))));
        }
        let places = field.scale.filter(|places| {
            field.kind() == ValueKind::Decimal && source.field.scale.is_none_or(|own| own > *places)
        });
        let is_checked = !checks.is_empty() || places.is_some();
        self.push(if is_checked { "CASE" } else { "" });
        let fails = |sql: &mut Self, error: Error| {
            sql.push(" THEN CASE WHEN ")
                .raise(target, || error)
                .template(target, " = 0 THEN @ END");
        };
        for (test, error) in checks {
            fails(self.push(" WHEN ").condition(&test), error);
        }
        if let Some(places) = places {
            self.push(" WHEN round(")
                .typed(source)
                .push(", ")
                .push_number(places)
                .push(") <> ")
                .typed(source);
            let reason = format!(
                "the value has more than the {places} decimal places of the field's `scale`"
            );
            fails(self, target.error(ValueError::new(reason)));
        }
        self.push(if is_checked { " ELSE " } else { "" });
        if is_copy {
            self.raw(source)
        } else {
            self.typed_as(expr, field.kind())
        };
        self.push(if is_checked { " END" } else { "" });
    }

    /// One statement that updates all the rows. `has_rules` is false for an import, which also
    /// writes the file's spelling of a value and reaches soft-deleted rows.
    pub fn update_rows(
        mut self,
        columns: &[usize],
        rows: &[RowUpdate<'_>],
        has_rules: bool,
    ) -> Result<Statement> {
        self.renderer.update_rows(&mut self, columns, rows, has_rules);
        self.finish(Access::Write)
    }

    pub(super) fn update_by_case(
        &mut self,
        columns: &[usize],
        rows: &[RowUpdate<'_>],
        has_rules: bool,
    ) {
        let entity = self.root;
        let has_key =
            |row: &RowUpdate<'_>| Condition::matching(entity.key, row.key.iter().cloned());
        self.push("UPDATE ").source().push(" SET ");
        self.separated(", ", columns.iter().enumerate(), |sql, (position, &column)| {
            let term = sql.own(column);
            sql.template(term, "@ = CASE");
            // A NULL parameter would make text of all the others, so its row is left to the missing
            // `ELSE`. Another row stands in, which keeps the statement's text the same.
            let is_null = |row: &&RowUpdate<'_>| row.values[position].is_null();
            let stand_in = rows.iter().find(|row| !is_null(row));
            for row in rows {
                let row = stand_in.filter(|_| is_null(&row)).unwrap_or(row);
                let value = row.values[position].borrowed();
                sql.push(" WHEN ").condition(&has_key(row)).push(" THEN ");
                if has_rules {
                    sql.unless_held(term, value)
                } else {
                    sql.stored(term, value)
                };
            }
            sql.push(" END");
        });
        let is_updated = |row: &RowUpdate<'_>| {
            let version = entity.column_with(Role::Version).zip(row.version.cloned());
            let version = version.map(|(column, version)| Condition::equals(column, version));
            let row = version.into_iter().fold(has_key(row), Condition::and);
            if has_rules { row.and_live(entity) } else { row }
        };
        self.where_clause(&Condition::Any(rows.iter().map(is_updated).collect()));
    }

    pub fn delete(mut self, condition: &Condition, returning: Returning) -> Result<Statement> {
        self.is_writing = true;
        self.push("DELETE FROM ").source().rows_to_write(condition);
        self.returning(returning)
    }

    fn returning(mut self, returning: Returning) -> Result<Statement> {
        let all = 0..self.root.columns.len();
        match returning {
            Returning::Nothing => {}
            Returning::Rows => _ = self.push(" RETURNING ").select_list(all),
            Returning::Marks => _ = self.push(" RETURNING 1"),
        }
        self.finish(Access::Write)
    }
}

impl Facts {
    /// Whether the database can give the column this expression in its stored form, and check that
    /// it fits. Otherwise the values must be read, and written as values.
    pub fn can_assign(
        &self,
        backend: Backend,
        entity: &'static EntityDef,
        column: usize,
        expr: &Expr,
    ) -> bool {
        let field = &entity.columns[column];
        let is_usual = self.quirks.any_of(field).is_none() && renderer(backend).is_plain(field);
        if renderer(backend).reads_copies() && may_read_table_of(entity, Node::Expr(expr)) {
            return false;
        }
        self.is_copy(entity, field, expr)
            || is_usual
                && match field.kind() {
                    ValueKind::F64 | ValueKind::Bool | ValueKind::Text => true,
                    ValueKind::Decimal => {
                        field.scale.is_some() && backend.abilities().has_all_numbers
                    }
                    kind => kind.is_integer(),
                }
    }

    /// Whether the expression is a column that was declared just like the field.
    fn is_copy(&self, entity: &'static EntityDef, field: &ColumnDef, expr: &Expr) -> bool {
        let form = |it: &ColumnDef| {
            let types = Vec::from_iter(it.dialect_types.all().chain(it.sql_type));
            (
                it.kind(),
                types,
                it.len,
                it.precision,
                it.scale,
                it.unix,
                self.quirks.any_of(it).cloned(),
            )
        };
        // Only the real column says how many digits a decimal keeps.
        let is_known = field.kind() != ValueKind::Decimal;
        is_known && expr.origin(entity).is_some() && form(field) == form(expr.field(entity))
    }
}

/// The rows for which the expression is too large for the field, and that in words.
fn misfit(field: &ColumnDef, expr: &Expr) -> Option<(Condition, String)> {
    let beyond =
        |subject: &Expr, op, value| Condition::Compare { subject: subject.clone(), op, value };
    let outside = |(low, lowest): (Comparison, _), (high, highest): (Comparison, _)| {
        Condition::Any(vec![beyond(expr, low, lowest), beyond(expr, high, highest)])
    };
    if let Some((lowest, highest)) = field.kind().integer_range() {
        let [lowest, highest] = [lowest, highest]
            .map(|it| i64::try_from(it).map_or(Value::UInt(it as u64), Value::Int));
        let is_own =
            field.kind() == ValueKind::I64 && matches!(expr.op(), Some(Op::Arithmetic(..)));
        let test = outside((Comparison::Lt, lowest), (Comparison::Gt, highest));
        return (!is_own).then(|| (test, "the value would overflow the field".into()));
    }
    match (field.kind(), field.len, field.scale) {
        (ValueKind::Text, Some(len), _) => {
            let length = Expr::computed(Op::CharCount(expr.clone()), FieldType::of::<u64>(), None);
            let reason =
                format!("the value has more characters than the field's `len`, which is {len}");
            Some((beyond(&length, Comparison::Gt, Value::Int(len.into())), reason))
        }
        (ValueKind::Decimal, _, Some(scale)) => {
            let digits =
                field.precision.map_or(DECIMAL_DIGITS as u16, |it| it.min(DECIMAL_DIGITS as u16));
            let zeros = "0".repeat(digits.saturating_sub(scale).into());
            let [low, high] = ["-1", "1"].map(|one| Value::Decimal([one, &zeros].concat().into()));
            let test = outside((Comparison::Le, low), (Comparison::Ge, high));
            Some((
                test,
                format!("the value has more than the {digits} digits that the field holds"),
            ))
        }
        _ => None,
    }
}

/// Whether a tree reads the entity's table, or a view that may.
fn may_read_table_of(entity: &EntityDef, tree: Node<'_>) -> bool {
    tree.any(&mut |node| node.other_entities().any(|it| it.view || it.table == entity.table))
}

/// Whether a part of a tree may read rows of the entity's table other than the current one.
fn reads_rows_of(entity: &EntityDef, node: Node<'_>) -> bool {
    let is_it = |other: &EntityDef| other.view || other.table == entity.table;
    node.other_entities().any(is_it)
        || matches!(node, Node::Expr(expr) if matches!(expr.op(), Some(Op::Fragment(_))))
}
