//! Threads that take a video's frames off the render thread.

use std::thread::JoinHandle;

use crossbeam::channel::{self, Sender};

use crate::{
    FramePixels,
    error::{Context, Result},
};

/// Each thread takes the next frame, with its number. Dropping this waits for them all.
pub struct Encoders {
    /// There is none once the threads have been told to end.
    frames: Option<Sender<(usize, FramePixels)>>,
    threads: Vec<JoinHandle<Result<()>>>,
    pub frames_added: usize,
}

impl Encoders {
    /// A thread for each of the `encoders`.
    pub fn start<E>(encoders: impl IntoIterator<Item = E>) -> Result<Self>
    where
        E: FnMut(usize, &FramePixels) -> Result<()> + Send + 'static,
    {
        // A slow disk holds the flight back, and does not fill the memory.
        let (sender, receiver) = channel::bounded::<(usize, FramePixels)>(1);
        let mut started = Self { frames: Some(sender), threads: Vec::new(), frames_added: 0 };
        for mut encode in encoders {
            let frames = receiver.clone();
            let work = move || frames.iter().try_for_each(|(number, pixels)| encode(number, &pixels));
            started
                .threads
                .push(std::thread::Builder::new().name("orogen-video".into()).spawn(work).about("a thread")?);
        }
        Ok(started)
    }

    /// It waits while all threads are busy, and fails if one has.
    pub fn add(&mut self, pixels: FramePixels) -> Result<()> {
        let frames = self.frames.as_ref().filter(|_| !self.threads.iter().any(JoinHandle::is_finished));
        if frames.is_none_or(|frames| frames.send((self.frames_added, pixels)).is_err()) {
            return self.finish();
        }
        self.frames_added += 1;
        Ok(())
    }

    /// Waits until every frame has been encoded.
    pub fn finish(&mut self) -> Result<()> {
        self.frames = None;
        let join = |thread: JoinHandle<_>| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let results: Vec<Result<()>> = self.threads.drain(..).map(join).collect();
        results.into_iter().collect()
    }
}

impl Drop for Encoders {
    fn drop(&mut self) {
        self.frames = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
