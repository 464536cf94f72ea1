//! Renames that are done one at a time.

/// The renames, each from the first name to the second, in an order in which every new name is free.
/// One that would meet another's old name, in any letter case, goes by way of `aside`.
pub(super) fn in_order<T: Clone>(
    renames: &[(T, T)],
    folded: impl Fn(&T) -> String,
    aside: impl Fn(&T, usize) -> T,
) -> Vec<(T, T)> {
    let (mut first, mut last) = (Vec::new(), Vec::new());
    for (number, (old, new)) in renames.iter().enumerate() {
        if renames.iter().any(|(other, _)| folded(other) == folded(new)) {
            first.push((old.clone(), aside(old, number)));
            last.push((aside(old, number), new.clone()));
        } else {
            first.push((old.clone(), new.clone()));
        }
    }
    first.extend(last);
    first
}
