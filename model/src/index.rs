//! Distinct index types, so that mixing rows with columns fails to compile.

use std::marker::PhantomData;
use std::ops;

/// A position in an [`IndexVec`].
pub trait Index: Copy {
    fn new(position: usize) -> Self;
    fn index(self) -> usize;
}

/// Declares a 32-bit [`Index`] type.
#[macro_export]
macro_rules! index_type {
    ($(#[$meta:meta])* $visibility:vis $name:ident) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(u32);

        impl $crate::Index for $name {
            #[inline]
            fn new(position: usize) -> Self {
                debug_assert!(u32::try_from(position).is_ok());
                Self(position as u32)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index_type!(
    /// A variable of a model.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub VarId
);
index_type!(
    /// A row of a model.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub RowId
);
index_type!(
    /// A requirement as the user wrote it.
    pub OriginId
);
index_type!(
    /// A `timetable` statement.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub TimingId
);
index_type!(
    /// A `map` statement.
    pub MapId
);
index_type!(
    /// A `sched` atom of a model.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub ScheduleId
);
index_type!(
    /// One of a schedule's tasks.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub TaskId
);
index_type!(
    /// One of a schedule's hosts, which need not be all of its map's.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub HostId
);

/// A vector that only `I` indexes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IndexVec<I, T>(Vec<T>, PhantomData<fn(I)>);

impl<I: Index, T> IndexVec<I, T> {
    pub fn filled(len: usize, value: T) -> Self
    where
        T: Clone,
    {
        vec![value; len].into()
    }

    pub fn push(&mut self, value: T) -> I {
        self.0.push(value);
        I::new(self.0.len() - 1)
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// Lengthens or shortens it.
    pub fn resize(&mut self, len: usize, value: T)
    where
        T: Clone,
    {
        self.0.resize(len, value);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, id: I) -> Option<&T> {
        self.0.get(id.index())
    }

    pub fn ids(
        &self,
    ) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone + use<I, T> {
        (0..self.0.len()).map(I::new)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }

    pub fn iter_mut(&mut self) -> std::slice::IterMut<'_, T> {
        self.0.iter_mut()
    }

    pub fn enumerate(&self) -> impl DoubleEndedIterator<Item = (I, &T)> + ExactSizeIterator {
        self.ids().zip(&self.0)
    }

    pub fn as_slice(&self) -> &[T] {
        &self.0
    }

    pub fn into_vec(self) -> Vec<T> {
        self.0
    }
}

impl<I, T> Default for IndexVec<I, T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<I, T> From<Vec<T>> for IndexVec<I, T> {
    fn from(items: Vec<T>) -> Self {
        Self(items, PhantomData)
    }
}

impl<I, T> FromIterator<T> for IndexVec<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Vec::from_iter(items).into()
    }
}

impl<I: Index, T> ops::Index<I> for IndexVec<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Index, T> ops::IndexMut<I> for IndexVec<I, T> {
    #[inline]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}
