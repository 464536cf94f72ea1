//! Names for both ends of each foreign key, and for the ways through link tables.

use heck::ToSnakeCase;

use super::model::Struct;
use super::names::{Scope, renamed};

/// What a column's name ends in to say that it holds a key.
const KEY_ENDINGS: [&str; 6] = ["_id", "_key", "_fk", "_code", "_no", "_uuid"];

/// A field that references a struct. All three are positions.
#[derive(Clone, Copy)]
struct Reference {
    child: usize,
    field: usize,
    parent: usize,
}

/// The nearer a relation, the earlier it chooses its name.
pub(super) fn declare(structs: &mut [Struct<'_>]) {
    let by_child = Vec::from_iter((0..structs.len()).map(|child| references(structs, child)));
    let scope = |entity: &Struct<'_>| Scope::beside(entity.fields.iter().map(|field| &*field.name));
    let scopes = structs.iter().map(scope).collect();
    let mut naming = Naming { structs, scopes };
    by_child.iter().flatten().for_each(|&reference| naming.parent(reference));
    for own in &by_child {
        for &reference in own {
            let rivals = own.iter().filter(|other| other.parent == reference.parent).count();
            naming.children(reference, rivals > 1);
        }
    }
    for own in &by_child {
        if let [first, second] = own[..]
            && is_link(&naming.structs[first.child], [first.field, second.field])
        {
            naming.linked(first, second);
            naming.linked(second, first);
        }
    }
}

fn references(structs: &[Struct<'_>], child: usize) -> Vec<Reference> {
    let fields = structs[child].fields.iter().enumerate();
    let found = fields.filter_map(|(position, field)| {
        let parent = match field.references.as_deref()? {
            "Self" => child,
            name => structs.iter().position(|other| other.name == name)?,
        };
        Some(Reference { child, field: position, parent })
    });
    found.collect()
}

/// Whether a row stands for a pair: no pair can come twice, or a row says nothing else.
fn is_link(entity: &Struct<'_>, ends: [usize; 2]) -> bool {
    let is_end = |name: &String| ends.iter().any(|&end| entity.fields[end].column.name == *name);
    let mut keys = entity.table.unique_keys.iter().chain([&entity.table.primary_key]);
    keys.any(|key| key.len() == 2 && key.iter().all(is_end))
        || entity.fields.iter().enumerate().all(|(at, field)| ends.contains(&at) != field.is_key)
}

struct Naming<'s, 'a> {
    structs: &'s mut [Struct<'a>],
    scopes: Vec<Scope>,
}

impl Naming<'_, '_> {
    fn parent(&mut self, reference: Reference) {
        let Reference { child, field, parent } = reference;
        let own = renamed(None, &self.structs[child].fields[field].name);
        let other = self.structs[parent].name.to_snake_case();
        let both = format!("{own}_{other}");
        let wishes = match KEY_ENDINGS.iter().find_map(|ending| own.strip_suffix(ending)) {
            Some(stem) => [stem, &format!("{stem}_{other}")].map(str::to_owned),
            None if own == "id" => [other, both],
            None if own == other => [format!("{own}_row"), both],
            None => [both.clone(), both],
        };
        let name = self.scopes[child].relation(&[&wishes[0], &wishes[1]]);
        self.structs[child].fields[field].relation = Some(name);
    }

    fn children(&mut self, reference: Reference, has_rival: bool) {
        let Reference { child, field, parent } = reference;
        let (entity, role) = (&self.structs[child], self.role(reference));
        let holder = &entity.fields[field];
        let is_whole_key =
            entity.fields.iter().all(|other| other.is_key == (other.name == holder.name));
        let (kind, short) = match holder.is_unique || is_whole_key {
            true => ("one", entity.name.to_snake_case()),
            false => ("many", plural(&entity.name.to_snake_case())),
        };
        let long = format!("{short}_by_{role}");
        let wishes = [&*short, &*long];
        let name =
            self.scopes[parent].relation(&wishes[usize::from(has_rival || child == parent)..]);
        let by = if has_rival { format!(", by = {}", holder.name) } else { String::new() };
        let declared = format!("{kind}({name} = {}{by})", entity.name);
        self.structs[parent].relations.push(declared);
    }

    fn linked(&mut self, near: Reference, far: Reference) {
        let (link, short) = (&self.structs[near.child], plural(&self.role(far)));
        let long = format!("{short}_through_{}", link.name.to_snake_case());
        let name = self.scopes[near.parent].relation(&[&short, &long]);
        let ends = match near.parent == far.parent {
            true => {
                format!(
                    ", by = {}, to = {}",
                    link.fields[near.field].name, link.fields[far.field].name
                )
            }
            false => String::new(),
        };
        let target = &self.structs[far.parent].name;
        let declared = format!("many({name} = {target}, through = {}{ends})", link.name);
        self.structs[near.parent].relations.push(declared);
    }

    /// What the child calls its parent.
    fn role(&self, Reference { child, field, .. }: Reference) -> String {
        renamed(None, self.structs[child].fields[field].relation.as_deref().unwrap_or_default())
    }
}

/// By the rules of regular English nouns. One that ends in a single `s` is taken for a plural.
fn plural(noun: &str) -> String {
    let ends_in = |endings: &[&str]| endings.iter().any(|ending| noun.ends_with(ending));
    match noun.strip_suffix('y') {
        Some(stem) if !ends_in(&["ay", "ey", "oy", "uy"]) => format!("{stem}ies"),
        _ if ends_in(&["ss", "x", "ch", "sh"]) => format!("{noun}es"),
        _ if ends_in(&["s"]) => noun.to_owned(),
        _ => format!("{noun}s"),
    }
}
