//! The settings of a PostgreSQL session that decide how a value is spelt as text, or read from it.
//! They are set for one transaction or savepoint, and only where they differ.

use crate::db::Db;
use crate::entity::Row;
use crate::error::Result;
use crate::sql::{Access, Backend, Statement};
use crate::value::Field;

#[derive(Clone, Copy)]
pub(super) struct Setting {
    name: &'static str,
    value: &'static str,
    /// Whether the present value has the same effect.
    is_alike: fn(&str) -> bool,
}

impl Setting {
    const fn new(name: &'static str, value: &'static str) -> Self {
        Self { name, value, is_alike: |_| false }
    }
}

pub(super) const MONEY: Setting = Setting {
    is_alike: |locale| matches!(locale.split('.').next(), Some("C" | "POSIX" | "en_US")),
    ..Setting::new("lc_monetary", "C")
};

/// What these give is read rightly under any other value, except for money.
pub(super) const FOR_EXPORT: [Setting; 7] = [
    Setting::new("IntervalStyle", "postgres"),
    Setting { is_alike: |style| style.starts_with("ISO"), ..Setting::new("DateStyle", "ISO") },
    Setting {
        is_alike: |digits| matches!(digits, "2" | "3"),
        ..Setting::new("extra_float_digits", "1")
    },
    Setting::new("bytea_output", "hex"),
    Setting::new("xmlbinary", "base64"),
    Setting::new("quote_all_identifiers", "off"),
    MONEY,
];

pub(super) const FOR_IMPORT: [Setting; 3] =
    [Setting::new("array_nulls", "on"), Setting::new("xmloption", "content"), MONEY];

/// The settings that a session has otherwise, with the values that it has.
#[derive(Default)]
pub(super) struct Differences(Vec<(Setting, String)>);

impl Differences {
    pub async fn find(db: &Db, wanted: &[Setting]) -> Result<Self> {
        if db.backend() != Backend::Postgres {
            return Ok(Self::default());
        }
        let list = wanted.iter().map(|setting| format!("current_setting('{}')", setting.name));
        let sql = format!("SELECT {}", Vec::from_iter(list).join(", "));
        let mut differing = Vec::new();
        for batch in db.fetch_all(Statement::new(Access::Read, sql).few_rows()).await? {
            for (position, &setting) in wanted.iter().enumerate() {
                let now = Row::new(&batch, 0).read(position, String::decode)?;
                if now != setting.value && !(setting.is_alike)(&now) {
                    differing.push((setting, now));
                }
            }
        }
        Ok(Self(differing))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn includes(&self, setting: Setting) -> bool {
        self.0.iter().any(|(own, _)| own.name == setting.name)
    }

    pub fn leave(&mut self, setting: Setting) {
        self.0.retain(|(own, _)| own.name != setting.name);
    }

    pub async fn level(&self, transaction: &Db) -> Result<()> {
        for (setting, _) in &self.0 {
            set_locally(transaction, setting.name, setting.value).await?;
        }
        Ok(())
    }

    /// A savepoint that is released would pass the settings on to the caller's transaction.
    pub async fn restore(&self, transaction: &Db) -> Result<()> {
        for (setting, before) in &self.0 {
            set_locally(transaction, setting.name, before).await?;
        }
        Ok(())
    }
}

async fn set_locally(db: &Db, name: &str, value: &str) -> Result<()> {
    let set = Statement::new(Access::Read, "SELECT set_config($1, $2, true)");
    db.fetch_all(set.bind_text(name).bind_text(value)).await.map(drop)
}
