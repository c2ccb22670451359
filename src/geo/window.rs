//! A rectangle of a raster, in memory.

use glam::IVec2;

/// A rectangle of values, row by row.
#[derive(Default)]
pub struct Window<T> {
    pub low: IVec2,
    pub size: IVec2,
    pub values: Vec<T>,
}

impl<T: Copy> Window<T> {
    pub fn index(&self, at: IVec2) -> usize {
        (at.y - self.low.y) as usize * self.size.x as usize + (at.x - self.low.x) as usize
    }

    pub fn at(&self, at: IVec2) -> T {
        self.values[self.index(at)]
    }

    pub fn filled(low: IVec2, size: IVec2, value: T) -> Self {
        Self { low, size, values: vec![value; size.x as usize * size.y as usize] }
    }

    /// Takes the other's values, where the two overlap.
    pub fn paste(&mut self, other: &Self) {
        let (low, end) = (self.low.max(other.low), (self.low + self.size).min(other.low + other.size));
        for y in (low.y..end.y).filter(|_| low.x < end.x) {
            let (to, width) = (self.index(low.with_y(y)), (end.x - low.x) as usize);
            self.values[to..][..width].copy_from_slice(&other.values[other.index(low.with_y(y))..][..width]);
        }
    }

    /// A rectangle that lies within it.
    pub fn cropped(&self, low: IVec2, size: IVec2) -> Self {
        let row = |y| &self.values[self.index(low.with_y(y))..][..size.x as usize];
        Self { low, size, values: (low.y..low.y + size.y).map(row).collect::<Vec<_>>().concat() }
    }

    pub fn map<U>(&self, change: impl FnMut(T) -> U) -> Window<U> {
        Window { low: self.low, size: self.size, values: self.values.iter().copied().map(change).collect() }
    }

    pub fn get(&self, at: IVec2) -> Option<T> {
        (at.cmpge(self.low).all() && at.cmplt(self.low + self.size).all()).then(|| self.at(at))
    }
}

/// Whether two rectangles, each from its first place to its last, have one in common.
pub fn overlap((low, high): (IVec2, IVec2), (first, last): (IVec2, IVec2)) -> bool {
    (first.cmple(high) & last.cmpge(low)).all()
}
