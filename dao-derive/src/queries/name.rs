//! Reads the name of a finder. The entity's fields are not known here; the compiler checks them.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verb {
    Find,
    Count,
    Exists,
    Delete,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Name {
    pub verb: Verb,
    pub limit: Option<u64>,
    /// A row matches if all the conditions of any one group hold.
    pub groups: Vec<Vec<Condition>>,
    /// Fields, each with whether it descends.
    pub order: Vec<(String, bool)>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Condition {
    pub field: String,
    pub operator: Operator,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    /// A method of `Column`, and how many parameters it takes.
    Method(&'static str, usize),
    Is(bool),
}

/// Where one suffix ends in another, the longer comes first.
const SUFFIXES: [(&str, Operator); 19] = [
    ("less_than_equal", Operator::Method("le", 1)),
    ("less_than", Operator::Method("lt", 1)),
    ("greater_than_equal", Operator::Method("ge", 1)),
    ("greater_than", Operator::Method("gt", 1)),
    ("between", Operator::Method("between", 2)),
    ("not_in", Operator::Method("not_in", 1)),
    ("in", Operator::Method("is_in", 1)),
    ("not", Operator::Method("ne", 1)),
    ("is_not_null", Operator::Method("is_not_null", 0)),
    ("is_null", Operator::Method("is_null", 0)),
    ("is_true", Operator::Is(true)),
    ("is_false", Operator::Is(false)),
    ("contains", Operator::Method("contains", 1)),
    ("starts_with", Operator::Method("starts_with", 1)),
    ("ends_with", Operator::Method("ends_with", 1)),
    ("like", Operator::Method("like", 1)),
    ("contains_ignore_case", Operator::Method("contains_ignore_case", 1)),
    ("starts_with_ignore_case", Operator::Method("starts_with_ignore_case", 1)),
    ("ignore_case", Operator::Method("eq_ignore_case", 1)),
];

const EQUALS: Operator = Operator::Method("eq", 1);

impl Operator {
    pub fn arity(self) -> usize {
        match self {
            Operator::Method(_, arity) => arity,
            Operator::Is(_) => 0,
        }
    }
}

/// `params` are the names of the method's parameters. The error is a message for the user.
pub fn parse(name: &str, params: &[String]) -> Result<Name, String> {
    let words: Vec<_> = name.split('_').collect();
    let (verb, limit, rest) = opening(&words)?;
    let (groups, rest) = match rest {
        ["by", conditions @ ..] => groups(conditions, params)?,
        [] if words.len() > 1 => (Vec::new(), rest),
        ["order", "by", ..] => (Vec::new(), rest),
        _ => {
            let begun = words[..words.len() - rest.len()].join("_");
            return Err(format!(
                "expected `_by_` and a field after `{begun}`; for a name of your own, add `#[sql(\"…\")]` or a body"
            ));
        }
    };
    let order = match rest {
        [] => Vec::new(),
        _ if verb != Verb::Find => return Err("only a `find` method can have `_order_by_`".into()),
        _ => order(&rest[2..])?,
    };
    Ok(Name { verb, limit, groups, order })
}

type Words<'a> = &'a [&'a str];

fn opening<'a>(words: Words<'a>) -> Result<(Verb, Option<u64>, Words<'a>), String> {
    let verb = match words[0] {
        "find" => Verb::Find,
        "count" => Verb::Count,
        "exists" => Verb::Exists,
        "delete" => Verb::Delete,
        _ => {
            return Err("a finder's name begins with `find`, `count`, `exists` or `delete`; \
                        for another name, add `#[sql(\"…\")]` or a body"
                .into());
        }
    };
    let is_number = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
    let (number, rest) = match &words[1..] {
        ["all", rest @ ..] => return Ok((verb, None, rest)),
        rest if verb != Verb::Find => return Ok((verb, None, rest)),
        ["first", number, rest @ ..] if is_number(number) => (*number, rest),
        ["first", rest @ ..] => ("1", rest),
        [word, rest @ ..] if word.strip_prefix("first").is_some_and(is_number) => {
            (&word[5..], rest)
        }
        rest => return Ok((verb, None, rest)),
    };
    match number.parse() {
        Ok(limit @ 1..) => Ok((verb, Some(limit), rest)),
        _ => Err(format!("`find_first` cannot find {number} rows")),
    }
}

/// Whether a condition can end before these words.
fn is_boundary(rest: Words<'_>) -> bool {
    matches!(rest, [] | ["and" | "or", ..] | ["order", "by", ..])
}

fn groups<'a>(
    mut words: Words<'a>,
    params: &[String],
) -> Result<(Vec<Vec<Condition>>, Words<'a>), String> {
    let (mut groups, mut group) = (Vec::new(), Vec::new());
    loop {
        if words.is_empty() {
            return Err("the name ends where a field is expected".into());
        }
        let (condition, rest) =
            named_by(params, words).map_or_else(|| up_to_boundary(words), Ok)?;
        group.push(condition);
        if rest.first() != Some(&"and") {
            groups.push(std::mem::take(&mut group));
        }
        match rest {
            ["and" | "or", next @ ..] => words = next,
            _ => return Ok((groups, rest)),
        }
    }
}

fn after<'a>(words: Words<'a>, phrase: &str) -> Option<Words<'a>> {
    let (first, rest) = words.split_at_checked(phrase.split('_').count())?;
    (first.join("_") == phrase).then_some(rest)
}

/// The condition on a field that has a parameter's name, whatever keywords that name holds.
fn named_by<'a>(params: &[String], words: Words<'a>) -> Option<(Condition, Words<'a>)> {
    let readings = params.iter().filter_map(|field| {
        let rest = after(words, field)?;
        let with_suffix = SUFFIXES
            .iter()
            .filter_map(|(suffix, operator)| Some((*operator, after(rest, suffix)?)));
        let (operator, rest) =
            with_suffix.chain([(EQUALS, rest)]).find(|(_, rest)| is_boundary(rest))?;
        Some((Condition { field: field.clone(), operator }, rest))
    });
    readings.max_by_key(|(condition, _)| condition.field.len())
}

fn up_to_boundary<'a>(words: Words<'a>) -> Result<(Condition, Words<'a>), String> {
    let end = (1..words.len()).find(|&end| is_boundary(&words[end..])).unwrap_or(words.len());
    let text = words[..end].join("_");
    if ["ends_with", "like"].iter().any(|op| text.ends_with(&format!("_{op}_ignore_case"))) {
        return Err(
            "`_ignore_case` follows a field, `_contains` or `_starts_with`, and no other suffix"
                .into(),
        );
    }
    let with_suffix = SUFFIXES.iter().find_map(|(suffix, operator)| {
        Some((text.strip_suffix(suffix)?.strip_suffix('_')?, *operator))
    });
    let (field, operator) = with_suffix.unwrap_or((&text, EQUALS));
    Ok((Condition { field: field.to_owned(), operator }, &words[end..]))
}

/// A term ends at `and`, or after its direction. `short_desc_asc` is the field `short_desc`.
fn order(mut words: Words<'_>) -> Result<Vec<(String, bool)>, String> {
    let mut terms = Vec::new();
    loop {
        let ends_term = |end: &usize| match words[*end..] {
            ["asc" | "desc", "asc" | "desc", ..] => false,
            [word, ..] => matches!(word, "asc" | "desc" | "and"),
            [] => true,
        };
        let end =
            (1..=words.len()).find(ends_term).ok_or("the name ends where a field is expected")?;
        terms.push((words[..end].join("_"), words.get(end) == Some(&"desc")));
        words = match &words[end..] {
            [] | ["asc" | "desc"] => return Ok(terms),
            ["asc" | "desc", "and", rest @ ..] | [_, rest @ ..] => rest,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::{Operator, parse};

    fn read(name: &str, params: &[&str]) -> String {
        let params: Vec<_> = params.iter().map(|&param| param.to_owned()).collect();
        let name = parse(name, &params).unwrap();
        let groups = name.groups.iter().map(|group| {
            let conditions = group.iter().map(|condition| match condition.operator {
                Operator::Method(method, _) => format!("{}.{method}", condition.field),
                Operator::Is(flag) => format!("{}={flag}", condition.field),
            });
            conditions.collect::<Vec<_>>().join(" & ")
        });
        let order = name
            .order
            .iter()
            .map(|(field, down)| format!(" {}{field}", if *down { '-' } else { '+' }));
        groups.collect::<Vec<_>>().join(" | ") + &order.collect::<String>()
    }

    #[test]
    fn keywords_inside_field_names_are_told_apart() {
        assert_eq!(read("find_by_check_in", &["days"]), "check.is_in");
        assert_eq!(read("find_by_check_in", &["check_in"]), "check_in.eq");
        assert_eq!(read("find_by_check_in_not_in", &["days"]), "check_in.not_in");
        assert_eq!(
            read("find_by_q_and_a_like_or_like", &["q_and_a", "x"]),
            "q_and_a.like | like.eq"
        );
        assert_eq!(read("find_by_q_and_a", &["q", "a"]), "q.eq & a.eq");
        assert_eq!(read("find_by_order_order_by_order_desc", &["x"]), "order.eq -order");
        assert_eq!(
            read("find_order_by_short_desc_asc_b_desc_and_c_and_d", &[]),
            " +short_desc -b +c +d"
        );
    }

    #[test]
    fn every_short_name_is_read_or_refused() {
        let words = ["by", "and", "or", "order", "desc", "in", "first", "0", "", "a"];
        let mut names = vec!["find".to_owned()];
        for _ in 0..5 {
            names =
                names.iter().flat_map(|name| words.map(|word| format!("{name}_{word}"))).collect();
            for name in &names {
                if let Ok(parsed) = parse(name, &["a_in".to_owned()]) {
                    assert!(parsed.groups.iter().all(|group| !group.is_empty()), "{name}");
                    assert_eq!(
                        parsed.groups.is_empty(),
                        !name.starts_with("find_by_") && !name.starts_with("find_first_by_"),
                        "{name}"
                    );
                }
            }
        }
    }
}
