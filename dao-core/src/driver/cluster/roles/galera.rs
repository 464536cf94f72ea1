//! On Galera the writer is the first member of the majority's view that takes queries.

use super::{Answer, NoWriter, Reason, Roles, two_primaries};
use crate::driver::cluster::status::{GaleraStatus, View};

type Member<'a> = (&'a Answer<'a, GaleraStatus>, &'a View);

pub(super) fn roles(answers: &[Answer<'_, GaleraStatus>]) -> Roles {
    let members: Vec<Member> =
        answers.iter().filter_map(|answer| Some((answer, answer.status.view.as_ref()?))).collect();
    let Some(&(witness, view)) = members.iter().max_by_key(|(_, view)| view.number) else {
        let places: Vec<_> = answers.iter().map(|answer| answer.place).collect();
        let message = format!("no node that answers is part of a majority ({})", places.join(", "));
        return Roles::none(Reason::Absent, message);
    };
    if let Some((other, _)) = members.iter().find(|(_, other)| other.cluster != view.cluster) {
        let message = two_primaries(witness.place, other.place) + ", in different Galera clusters";
        return Roles::none(Reason::TwoPrimaries, message);
    }
    let (current, behind): (Vec<Member>, Vec<Member>) =
        members.iter().partition(|(_, other)| other.number == view.number);
    if let Some((one, other)) = rivals(&current, &behind) {
        let message = two_primaries(one, other) + ", each in a primary component of its own";
        return Roles::none(Reason::Divided, message);
    }
    let writer = first_ready(view, &current).map_err(|message| {
        NoWriter::new(if behind.is_empty() { Reason::Absent } else { Reason::Changing }, message)
    });
    let is_replica = |answer: &&Answer<GaleraStatus>| {
        answer.status.takes_queries && answer.status.is_synced && writer != Ok(answer.node)
    };
    let replicas = current.iter().map(|&(answer, _)| answer).filter(is_replica);
    Roles { replicas: replicas.map(|answer| answer.node).collect(), writer }
}

/// The places of two nodes that cannot be members of one view. A node that names an older view may
/// just be slow to apply the new one, provided that the new one has room for it.
fn rivals<'a>(current: &[Member<'a>], behind: &[Member<'a>]) -> Option<(&'a str, &'a str)> {
    for (position, (one, view)) in current.iter().enumerate() {
        let clashes = |(other, its_view): &&Member| {
            its_view.has_data.len() != view.has_data.len() || other.status.index == one.status.index
        };
        if let Some((other, _)) = current[position + 1..].iter().find(clashes) {
            return Some((one.place, other.place));
        }
    }
    let ((one, view), (other, _)) = current.first().zip(behind.first())?;
    let databases = view.has_data.iter().filter(|&&has_data| has_data).count();
    (current.len() + behind.len() > databases).then_some((one.place, other.place))
}

/// A member is passed over only on its own word. One that is silent here may be serving others.
fn first_ready(view: &View, members: &[Member<'_>]) -> Result<usize, String> {
    let size = view.has_data.len();
    for index in (0..size).filter(|&index| view.has_data[index]) {
        match members.iter().find(|(answer, _)| answer.status.index == index) {
            Some((answer, _)) if answer.status.takes_queries => return Ok(answer.node),
            Some(_) => {}
            None => {
                return Err(format!(
                    "writes must go to the Galera node whose `wsrep_local_index` is {index}, \
                     and it does not answer or is not in the list"
                ));
            }
        }
    }
    Err(match view.has_data.contains(&true) {
        true => "no Galera node is ready for queries".into(),
        false => "no Galera node has a `wsrep_node_incoming_address`".into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ready node at `index` of a view with this number and size.
    fn member(number: u64, size: usize, index: usize) -> GaleraStatus {
        let view = View { cluster: "shop".into(), number, has_data: vec![true; size] };
        let node = format!("{number}-{size}-{index}");
        GaleraStatus { node, view: Some(view), index, takes_queries: true, is_synced: true }
    }

    fn writer(statuses: &[GaleraStatus]) -> Result<usize, Reason> {
        let answer = |(node, status)| Answer { node, place: "here", status };
        let answers: Vec<_> = statuses.iter().enumerate().map(answer).collect();
        roles(&answers).writer.map_err(|none| none.reason)
    }

    /// These last too short a time for a test to arrange them on a cluster.
    #[test]
    fn answers_from_both_sides_of_a_change_never_give_a_wrong_writer() {
        // A replica has left, and the writer or the other replica has not said so yet.
        assert_eq!(writer(&[member(3, 3, 0), member(4, 2, 1)]), Err(Reason::Changing));
        assert_eq!(writer(&[member(4, 2, 0), member(3, 3, 1)]), Ok(0));
        // The writer has been dropped, and does not know.
        let dropped = [member(3, 3, 0), member(4, 2, 0), member(4, 2, 1)];
        assert_eq!(writer(&dropped), Err(Reason::Divided));
        // A node has joined in front of the writer.
        assert_eq!(writer(&[member(4, 2, 0), member(5, 3, 2)]), Err(Reason::Changing));
        assert_eq!(writer(&[member(5, 3, 1), member(5, 3, 2)]), Err(Reason::Absent));
    }

    #[test]
    fn two_components_with_one_number_are_told_apart() {
        assert_eq!(writer(&[member(4, 1, 0), member(4, 2, 1)]), Err(Reason::Divided));
        assert_eq!(writer(&[member(4, 2, 0), member(4, 2, 0)]), Err(Reason::Divided));
    }
}
