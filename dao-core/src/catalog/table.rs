//! The facts of one table or view.

// Each of scaffolding and the files reads facts that nothing else does.
#![cfg_attr(not(feature = "scaffold"), allow(dead_code))]

use super::ColumnType;
use crate::backend::Backend;

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TableName {
    pub schema: String,
    pub name: String,
}

#[derive(Debug)]
pub(crate) struct Table {
    pub backend: Backend,
    pub schema: String,
    pub name: String,
    /// Whether the name alone finds it.
    pub visible: bool,
    pub is_view: bool,
    /// A partition, or the storage of an extension or a virtual table.
    pub is_internal: bool,
    /// SQLite lets a statement name the row's own number, as `rowid`.
    pub has_row_number: bool,
    /// A MySQL storage engine that cannot roll back.
    pub engine_without_transactions: Option<String>,
    /// MariaDB also keeps the earlier versions of each row.
    pub keeps_history: bool,
    pub virtual_table: Option<VirtualTable>,
    /// PostgreSQL's number for it, which a row shows as `tableoid`.
    pub oid: u32,
    /// Its partitions, or the tables that inherit from it.
    pub children: Vec<TableName>,
    /// Policies decide which of its rows this account sees.
    pub has_row_security: bool,
    /// PostgreSQL rewrites the statements that write to it.
    pub has_rules: bool,
    /// Those of its partitions too, in the order in which they were made.
    pub triggers: Vec<Trigger>,
    /// Empty for a view whose query no longer works.
    pub columns: Vec<Column>,
    pub primary_key: Vec<String>,
    /// The other sets of plain columns that are unique across all rows.
    pub unique_keys: Vec<Vec<String>>,
    /// Those that have all of the rows, the keys' too.
    pub indexes: Vec<Index>,
    pub foreign_keys: Vec<ForeignKey>,
    /// Changes when the table's definition does.
    pub stamp: String,
}

#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub name: String,
    /// The type as the database spells it.
    pub declared: String,
    pub ty: ColumnType,
    pub postgres_type: PostgresType,
    /// Known only on MySQL, where it also tells the character set.
    pub collation: Option<String>,
    /// Says little about a view's column.
    pub nullable: bool,
    /// It is not nullable, and may hold NULL all the same. SQLite takes it in a key that is not
    /// declared `NOT NULL`, and PostgreSQL keeps it in the older rows under `NOT VALID`.
    pub admits_null: bool,
    /// Or the expression of a computed column. As the database prints it, which is not always
    /// valid SQL.
    pub default: Option<String>,
    /// Known only on MySQL: the default as SQL, if that can be told.
    pub default_sql: Option<String>,
    pub source: Source,
    /// The sequence whose values the column takes as they are.
    pub sequence: Option<Sequence>,
    /// Left out of `SELECT *`.
    pub hidden: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Index {
    pub is_primary: bool,
    pub is_unique: bool,
    /// It keeps whole values in order, unlike a hash, a full-text index or one of prefixes.
    pub is_ordinary: bool,
    pub terms: Vec<IndexTerm>,
}

#[derive(Debug, Clone)]
pub(crate) struct IndexTerm {
    /// `None` for an expression other than `lower` of a column.
    pub column: Option<String>,
    pub descending: bool,
    /// It has the column in lower case.
    pub is_lowered: bool,
    /// By that, or by its collation. Not known on MySQL, where it has the column's.
    pub ignores_case: bool,
}

/// A type by PostgreSQL's numbers.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PostgresType {
    pub oid: u32,
    /// The type itself, or what a domain is made of.
    pub base: u32,
    /// Of an array.
    pub element: Option<u32>,
}

/// Where a column's value comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// The statement, or else the default.
    Statement,
    /// A counter, unless the statement gives a value.
    Identity,
    /// PostgreSQL's `GENERATED ALWAYS AS IDENTITY`.
    IdentityAlways,
    /// MySQL's clock at each update, unless the statement gives a value.
    UpdateTime,
    /// An expression; it cannot be written.
    Computed,
}

#[derive(Debug, Clone)]
pub(crate) struct Sequence {
    /// With its schema, and quoted.
    pub name: String,
    pub rises: bool,
    /// The last value that it can give.
    pub end: i64,
    /// Whether this account has the right to move it.
    pub may_set: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Trigger {
    pub name: String,
    /// The table or partition that it is on.
    pub table: TableName,
    pub before_row: bool,
    pub on_insert: bool,
    pub on_update: bool,
    /// PostgreSQL's `ENABLE ALWAYS`.
    pub always: bool,
    /// PostgreSQL's `INITIALLY DEFERRED`.
    pub waits_for_commit: bool,
    /// Its body; on SQLite, the statement that creates it.
    pub source: String,
}

#[derive(Debug)]
pub(crate) struct ForeignKey {
    /// On SQLite, its number within the table.
    pub name: String,
    pub columns: Vec<String>,
    pub parent: TableName,
    pub parent_columns: Vec<String>,
    /// Whether a transaction can put off the check until it commits: by `SET CONSTRAINTS` on
    /// PostgreSQL, always by `PRAGMA defer_foreign_keys` on SQLite, never on MySQL.
    pub deferrable: bool,
    /// Whether the database vouches for the rows that are there. Only PostgreSQL ever does.
    pub is_validated: bool,
    /// Whether this account may change it, as the owner of a PostgreSQL table may.
    pub may_alter: bool,
}

/// Where the rows of one of SQLite's virtual tables are.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum VirtualTable {
    /// In a full-text table, by their `rowid`.
    Text,
    /// In this table or view, of which the virtual one is a full-text index.
    TextIndexOf(String),
    /// Nowhere: a full-text table with `content=''` keeps only its index.
    Contentless,
    /// In an R*Tree, by their first column.
    Spatial,
    /// Outside the database, or they are worked out when read.
    Other,
}

impl Table {
    pub(super) fn new(backend: Backend, schema: String, name: String) -> Self {
        Self {
            backend,
            schema,
            name,
            visible: false,
            is_view: false,
            is_internal: false,
            has_row_number: false,
            engine_without_transactions: None,
            keeps_history: false,
            virtual_table: None,
            oid: 0,
            children: Vec::new(),
            has_row_security: false,
            has_rules: false,
            triggers: Vec::new(),
            columns: Vec::new(),
            primary_key: Vec::new(),
            unique_keys: Vec::new(),
            indexes: Vec::new(),
            foreign_keys: Vec::new(),
            stamp: String::new(),
        }
    }

    pub fn full_name(&self) -> TableName {
        TableName { schema: self.schema.clone(), name: self.name.clone() }
    }

    /// The name with its schema, as SQL.
    pub fn quoted(&self) -> String {
        self.backend.quote_qualified(Some(&self.schema), &self.name)
    }

    /// The column that a statement reaches by this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| self.backend.same_name(&column.name, name))
    }

    /// Whether a trigger can fill in, change or divert a row that is being inserted. SQLite's
    /// cannot touch the row until it is stored.
    pub fn rewrites_inserts(&self) -> bool {
        self.backend != Backend::Sqlite
            && self.triggers.iter().any(|trigger| trigger.before_row && trigger.on_insert)
    }
}

impl TableName {
    pub fn quoted(&self, backend: Backend) -> String {
        backend.quote_qualified(Some(&self.schema), &self.name)
    }
}

impl ForeignKey {
    /// `FROM … WHERE …` for the rows of the key's table, as `child`, that have no parent.
    pub fn orphans_of(&self, table: &Table) -> String {
        let quote = |name: &String| table.backend.quote(name);
        let pairs = self.parent_columns.iter().map(quote).zip(self.columns.iter().map(quote));
        let (mut joined, mut tests) = (Vec::new(), Vec::new());
        for (parent, child) in pairs {
            joined.push(format!("parent.{parent} = child.{child}"));
            tests.push(format!("child.{child} IS NOT NULL AND parent.{parent} IS NULL"));
        }
        format!(
            "FROM {} AS child LEFT JOIN {} AS parent ON {} WHERE {}",
            table.quoted(),
            self.parent.quoted(table.backend),
            joined.join(" AND "),
            tests.join(" AND ")
        )
    }
}

impl Column {
    pub(super) fn new(name: String, declared: String, ty: ColumnType) -> Self {
        Self {
            name,
            declared,
            ty,
            postgres_type: PostgresType::default(),
            collation: None,
            nullable: true,
            admits_null: false,
            default: None,
            default_sql: None,
            source: Source::Statement,
            sequence: None,
            hidden: false,
        }
    }
}
