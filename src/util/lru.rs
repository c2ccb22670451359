//! A bounded cache that forgets what has gone unused longest, half of itself at a time.

use std::hash::Hash;

use rustc_hash::FxHashMap;

pub struct LruCache<K, V> {
    recent: FxHashMap<K, (V, usize)>,
    older: FxHashMap<K, (V, usize)>,
    recent_weight: usize,
    capacity: usize,
}

impl<K: Hash + Eq + Copy, V: Clone> LruCache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { recent: FxHashMap::default(), older: FxHashMap::default(), recent_weight: 0, capacity }
    }

    pub fn get(&mut self, key: K) -> Option<V> {
        if let Some((value, _)) = self.recent.get(&key) {
            return Some(value.clone());
        }
        let (value, weight) = self.older.remove(&key)?;
        self.insert(key, value.clone(), weight);
        Some(value)
    }

    pub fn insert(&mut self, key: K, value: V, weight: usize) {
        if self.recent_weight + weight > self.capacity / 2 {
            self.older = std::mem::take(&mut self.recent);
            self.recent_weight = 0;
        }
        self.recent_weight += weight;
        self.recent.insert(key, (value, weight));
    }
}
