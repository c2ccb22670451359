//! Joins a diamond's two patches to what lies below them: nests errors and boxes, and decides if it has a group.

use super::{greedy::Meshed, tolerance::Tolerance};
use crate::{
    dataset::codecs::group_codec,
    error::Result,
    terrain::{
        bintree::{Bintree, Diamond},
        patch::{ErrorCode, HEIGHT_LIMIT, Nested},
    },
};

/// One of the four patches that a diamond would split into.
#[derive(Clone, Default)]
pub struct Child {
    /// Encoded. Empty if it is absent.
    pub patch: Vec<u8>,
    /// Whether its own diamond has a group.
    pub splits: bool,
}

#[derive(Default)]
pub struct Outcome {
    /// Encoded. Empty where absent.
    pub halves: [Vec<u8>; 2],
    /// The group's record, with the error that it removes.
    pub group: Option<(ErrorCode, Vec<u8>)>,
}

fn enclose(outer: Nested, inner: Nested) -> Nested {
    let error = outer.error.max(inner.error);
    // A step of the outer patch keeps its own share; the inner one's is rescaled to the greater error.
    let inner_slant = (f32::from(inner.slant) * inner.error.metres() / error.limit_m()).ceil() as u8;
    let (lowest, highest) = (outer.lowest.min(inner.lowest), outer.highest.max(inner.highest));
    Nested { error, slant: outer.slant.max(inner_slant), lowest, highest, refinable: false }
}

pub fn settle(
    tree: &Bintree,
    diamond: Diamond,
    halves: [Option<Meshed>; 2],
    children: [Child; 4],
    tolerance: &Tolerance,
) -> Result<Outcome> {
    // Twins must both exist, and each is built without a look at the other, so the seam always goes to full depth.
    let wanted = halves.iter().flatten().any(|Meshed(patch)| patch.nested.error > tolerance.max_error)
        || children.iter().any(|child| child.splits)
        || diamond == tree.root()
        || tree.touches_seam(diamond);
    let has_group = wanted && children.iter().any(|child| !child.patch.is_empty());

    let (mut outcome, mut error) = (Outcome::default(), ErrorCode::EXACT);
    for (half, meshed) in halves.into_iter().enumerate() {
        let Some((Meshed(mut patch), outline)) = meshed.zip(tree.half(diamond, half)) else { continue };
        let nested = &mut patch.nested;
        if has_group {
            for child in children[2 * half..][..2].iter().filter(|child| !child.patch.is_empty()) {
                *nested = enclose(*nested, group_codec::decode_nested(&child.patch)?);
            }
            nested.refinable = nested.error > tolerance.max_error;
        } else {
            // With no children to span them, the samples lie within the error of the vertices' range.
            let reach = (nested.error.metres() / tolerance.quantum_m).ceil().min(HEIGHT_LIMIT as f32) as i32;
            nested.lowest = (nested.lowest - reach).max(1 - HEIGHT_LIMIT);
            nested.highest = (nested.highest + reach).min(HEIGHT_LIMIT - 1);
        }
        error = error.max(nested.error);
        outcome.halves[half] = group_codec::encode_patch(&patch, &outline);
    }
    if diamond == tree.root() {
        error = ErrorCode::at_least(f32::MAX);
    }
    outcome.group = has_group.then(|| (error, group_codec::join(children.each_ref().map(|child| &child.patch[..]))));
    Ok(outcome)
}
