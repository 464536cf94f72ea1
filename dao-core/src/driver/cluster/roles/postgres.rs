//! On PostgreSQL the writer is the one node that is not in recovery.

use super::{Answer, NoWriter, Reason, Roles, two_primaries};
use crate::driver::cluster::status::{History, PostgresStatus};

pub(super) fn roles(answers: &[Answer<'_, PostgresStatus>], written: Option<&History>) -> Roles {
    let (primaries, mut standbys): (Vec<_>, Vec<_>) =
        answers.iter().partition(|answer| answer.status.is_primary);
    let writer = match primaries[..] {
        [] => {
            let places: Vec<_> = standbys.iter().map(|answer| answer.place).collect();
            Err(format!("only replicas answer ({}), and no primary", places.join(", ")))
        }
        [primary] if is_superseded(primary.status, &standbys, written) => Err(format!(
            "the primary at {} has been replaced by a promoted replica, and may lack its writes",
            primary.place
        )),
        [primary] => {
            // One that has lost its source falls behind for good. Without a primary they all have.
            standbys.retain(|standby| {
                standby.status.is_streaming && !standby.status.is_unrelated_to(primary.status)
            });
            Ok(primary.node)
        }
        [one, other, ..] => {
            return Roles::none(Reason::TwoPrimaries, two_primaries(one.place, other.place));
        }
    };
    Roles {
        writer: writer.map_err(|message| NoWriter::new(Reason::Absent, message)),
        replicas: standbys.iter().map(|answer| answer.node).collect(),
    }
}

/// An old primary that is started again does not know that there has been a promotion.
fn is_superseded(
    primary: &PostgresStatus,
    standbys: &[&Answer<'_, PostgresStatus>],
    written: Option<&History>,
) -> bool {
    let Some(own) = &primary.history else { return false };
    let others = standbys.iter().filter_map(|standby| standby.status.history.as_ref());
    others.chain(written).any(|other| other.system == own.system && other.timeline > own.timeline)
}

impl PostgresStatus {
    pub fn is_unrelated_to(&self, other: &Self) -> bool {
        let histories = self.history.as_ref().zip(other.history.as_ref());
        histories.is_some_and(|(own, other)| own.system != other.system)
    }
}
