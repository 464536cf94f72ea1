//! Choosing the entities of a registry.

use std::sync::Arc;

use super::{EntityInfo, Registry};
use crate::db::Db;
use crate::entity::{Entity, EntityDef, Registration};
use crate::error::{Error, ErrorKind, Result, nearest};

/// Chooses entities by discovery, by module or by type.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct RegistryBuilder {
    discover: bool,
    modules: Vec<String>,
    registered: Vec<&'static EntityDef>,
    excluded: Vec<&'static EntityDef>,
}

impl RegistryBuilder {
    /// Adds `T`, also if it is marked `no_register`.
    pub fn register<T: Entity>(mut self) -> Self {
        self.registered.push(T::def());
        self
    }

    /// Adds every entity that is linked into the program. With [`module`](Self::module), only
    /// those modules are searched.
    pub fn discover(mut self) -> Self {
        self.discover = true;
        self
    }

    /// Adds the entities of one module and the modules below it, such as `"app::billing"`.
    pub fn module(mut self, module: impl Into<String>) -> Self {
        self.modules.push(module.into());
        self
    }

    /// Leaves `T` out, however it was added.
    pub fn exclude<T: Entity>(mut self) -> Self {
        self.excluded.push(T::def());
        self
    }

    /// The registry of the chosen entities on this database.
    pub fn build(self, db: &Db) -> Result<Registry> {
        Ok(self.entities()?.on(db))
    }

    /// The chosen entities, without a connection.
    pub fn entities(self) -> Result<Entities> {
        let linked: Vec<_> =
            inventory::iter::<Registration>().map(|registration| registration.0()).collect();
        let mut chosen = self.registered;
        if self.discover && self.modules.is_empty() {
            chosen.extend(&linked);
        }
        for module in &self.modules {
            chosen.extend(in_module(&linked, module)?);
        }
        chosen.retain(|entity| !self.excluded.iter().any(|excluded| excluded.is(entity)));
        Entities::new(chosen)
    }
}

fn in_module(linked: &[&'static EntityDef], module: &str) -> Result<Vec<&'static EntityDef>> {
    let is_inside = |entity: &&EntityDef| {
        let below = entity.location.module.strip_prefix(module);
        below.is_some_and(|below| below.is_empty() || below.starts_with("::"))
    };
    let found: Vec<_> = linked.iter().copied().filter(is_inside).collect();
    if !found.is_empty() {
        return Ok(found);
    }
    let error = refused(format!(
        "no entity is declared in `{module}`, a path that must start with the crate's name"
    ));
    Err(match nearest(module, linked.iter().map(|entity| entity.location.module)) {
        Some(near) => error.hint(format_args!("did you mean `{near}`?")),
        None => error.hint(NOT_LINKED),
    })
}

const NOT_LINKED: &str = "a crate that nothing refers to is not linked, and neither are its entities: \
    if they are in a crate `models`, add `use models as _;`";

fn refused(message: impl Into<String>) -> Error {
    Error::message(ErrorKind::Registry, message)
}

/// A set of entities with distinct names and no database, from [`RegistryBuilder::entities`].
#[derive(Debug, Clone)]
pub struct Entities(Arc<[&'static EntityDef]>);

impl Entities {
    fn new(mut entities: Vec<&'static EntityDef>) -> Result<Self> {
        if entities.is_empty() {
            return Err(refused(
                "the registry is empty: it has no struct with `#[derive(GenericDao)]`",
            )
            .hint(NOT_LINKED));
        }
        // Names become file names, and some file systems ignore case.
        entities.sort_by_key(|entity| {
            (entity.name.to_lowercase(), entity.location.file, entity.location.line)
        });
        entities.dedup_by(|a, b| a.is(b));
        if let Some([a, b]) = entities
            .windows(2)
            .find(|pair| pair[0].name.to_lowercase() == pair[1].name.to_lowercase())
        {
            let message = format!(
                "two entities are named `{}`: {} at {} and {} at {}",
                a.name, a.type_name, a.location, b.type_name, b.location
            );
            return Err(refused(message).hint("give one of them another `#[dao(name = \"…\")]`"));
        }
        entities.sort_by_key(|entity| entity.name);
        Ok(Self(entities.into()))
    }

    /// The registry of these entities on this database.
    pub fn on(&self, db: &Db) -> Registry {
        Registry { db: db.clone(), entities: self.clone(), replacements: Default::default() }
    }

    /// The entities' names, sorted.
    pub fn names(&self) -> Vec<&'static str> {
        self.0.iter().map(|entity| entity.name).collect()
    }

    /// All entities, in the order of their names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = EntityInfo> + '_ {
        self.0.iter().copied().map(EntityInfo)
    }

    /// The entity with this name. The error for an unknown one suggests the nearest.
    pub fn get(&self, name: &str) -> Result<EntityInfo> {
        self.iter().find(|entity| entity.name() == name).ok_or_else(|| {
            refused(format!("no entity is named {name:?}")).hint(
                match nearest(name, self.names()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("the names are {}", self.names().join(", ")),
                },
            )
        })
    }

    /// Just the entities with these names.
    pub fn only(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let chosen = names
            .into_iter()
            .map(|name| Ok(self.get(name.as_ref())?.0))
            .collect::<Result<Vec<_>>>()?;
        if chosen.is_empty() {
            return Err(refused("`only` got no names, so the registry would be empty"));
        }
        Self::new(chosen)
    }

    pub(crate) fn defs(&self) -> &[&'static EntityDef] {
        &self.0
    }
}
