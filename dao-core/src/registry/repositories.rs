//! Repositories as trait objects, and the user's replacements for them.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::Registry;
use crate::dao::{Dao, KeyedRepository, ReadRepository, Repository};
use crate::db::Db;
use crate::entity::{Entity, Keyed, Writable};

/// One repository, as an `Arc<dyn …>` of each of the three traits.
type Built = [Box<dyn Any + Send + Sync>; 3];

#[derive(Clone, Default)]
pub(super) struct Replacements(Arc<HashMap<TypeId, Replacement>>);

#[derive(Clone)]
struct Replacement {
    build: Arc<dyn Fn(&Db) -> Built + Send + Sync>,
    /// Shared by the clones of a registry, which have one database.
    built: Arc<OnceLock<Built>>,
}

impl Replacements {
    /// The same replacements, for another database.
    pub fn unbuilt(&self) -> Self {
        let mut all = HashMap::clone(&self.0);
        all.values_mut().for_each(|replacement| replacement.built = Arc::default());
        Self(Arc::new(all))
    }
}

impl Registry {
    /// The repository of a table with a key: its replacement, or else its [`Dao`].
    pub fn repository<T: Keyed + Writable>(&self) -> Arc<dyn Repository<T>> {
        self.replacement::<T, _>().unwrap_or_else(|| Arc::new(self.dao::<T>()) as _)
    }

    /// Like [`repository`](Self::repository), for any entity with a key, views included.
    pub fn keyed_repository<T: Keyed>(&self) -> Arc<dyn KeyedRepository<T>> {
        self.replacement::<T, _>().unwrap_or_else(|| Arc::new(self.dao::<T>()) as _)
    }

    /// Like [`repository`](Self::repository), for any entity at all.
    pub fn read_repository<T: Entity>(&self) -> Arc<dyn ReadRepository<T>> {
        self.replacement::<T, _>().unwrap_or_else(|| Arc::new(self.dao::<T>()) as _)
    }

    /// From now on, the three repository calls give what `build` makes of the entity's [`Dao`].
    ///
    /// It is built on first use, once for this registry and its later clones, and once more for
    /// each [`with_db`](Self::with_db). [`dao`](Self::dao), export and import do not go through it.
    pub fn replace<T, R>(
        &mut self,
        build: impl Fn(Dao<T>) -> R + Send + Sync + 'static,
    ) -> &mut Self
    where
        T: Keyed + Writable,
        R: Repository<T> + 'static,
    {
        let build = Arc::new(move |db: &Db| -> Built {
            let whole: Arc<dyn Repository<T>> = Arc::new(build(db.dao()));
            let keyed: Arc<dyn KeyedRepository<T>> = whole.clone();
            let read: Arc<dyn ReadRepository<T>> = whole.clone();
            [Box::new(whole), Box::new(keyed), Box::new(read)]
        });
        let replacement = Replacement { build, built: Arc::default() };
        Arc::make_mut(&mut self.replacements.0).insert(TypeId::of::<T>(), replacement);
        self
    }

    fn replacement<T: Entity, Object: Clone + 'static>(&self) -> Option<Object> {
        let Replacement { build, built } = self.replacements.0.get(&TypeId::of::<T>())?;
        built.get_or_init(|| build(&self.db)).iter().find_map(|one| one.downcast_ref().cloned())
    }
}
