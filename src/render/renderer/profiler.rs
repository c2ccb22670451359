//! Reads a finished frame's timestamps, and tells a trace what the GPU has done.

use std::time::Instant;

use super::{TerrainRenderer, gpu_clock::FrameTimes};
use crate::{
    capture::{
        FrameRecord, FrameTimeline, Pass, PassSpan, PassTimes, Statistics,
        commands::{CommandFigures, CommandRun, CommandTotals},
        stage_clock::StageClock,
        tracer::{CommandSpan, TraceEvent, Tracer},
    },
    dataset::format::key::Key,
    error::Result,
    gpu::TimedCommand,
    stream::Kind,
};

/// An item that has been uploaded, and not yet drawn.
struct Arrival {
    id: u64,
    key: Key,
    slot: u32,
}

/// What is kept from frame to frame for a trace, and for the figures of commands.
#[derive(Default)]
pub struct Profiler {
    undrawn: Vec<Arrival>,
    commands: CommandTotals,
    /// Those of the last picture, which may yet be withdrawn.
    last_commands: Vec<CommandRun>,
}

impl Profiler {
    /// The last picture was only a try.
    pub fn withdraw(&mut self, timeline: &FrameTimeline, tracer: Option<Tracer>) {
        self.last_commands.clear();
        tracer.iter().for_each(|it| it.send(TraceEvent::Gpu { name: "try", timeline: Box::new(*timeline) }));
    }
}

fn pass_named(label: &std::ffi::CStr) -> Pass {
    Pass::ALL.into_iter().find(|pass| pass.label() == label).expect("only passes are timed")
}

impl TerrainRenderer {
    pub fn stages(&self) -> &StageClock {
        &self.log.stages
    }

    pub fn set_tracer(&self, tracer: Option<Tracer>) {
        self.log.stages.set_tracer(tracer.clone());
        self.layers.iter().for_each(|stack| stack.pager.readers.change_queue(|queue| queue.tracer = tracer.clone()));
        self.pager.loader.set_tracer(tracer);
    }

    /// Of the pictures since the last call.
    pub fn take_command_figures(&mut self) -> Vec<CommandFigures> {
        let Profiler { commands, last_commands, .. } = &mut self.log.profiler;
        commands.add_frame(&std::mem::take(last_commands));
        let mut all = std::mem::take(commands).figures();
        for figures in &mut all {
            let pipeline = self.passes.pipelines.values().find(|pipeline| *pipeline.name == figures.name);
            for (stage, counts) in pipeline.and_then(|it| it.compiler_figures().ok()).unwrap_or_default() {
                figures.compiler.insert(format!("{stage:?}").to_lowercase(), counts);
            }
        }
        all
    }

    /// Puts the passes of a finished frame on its timeline. Returns their times and its commands, if it has timestamps.
    fn time_passes(
        &mut self,
        slot: usize,
        timeline: &mut FrameTimeline,
    ) -> Result<Option<(PassTimes, Vec<TimedCommand>)>> {
        let (queries, adapter) = (&self.frames[slot].queries, &self.gpu.adapter);
        let Some((tick, spans)) = queries.spans()? else { return Ok(None) };
        let mut times = PassTimes::default();
        for (span, entry) in spans.zip(&mut timeline.passes) {
            let pass = pass_named(span.name);
            times[pass] += span.end_ms - span.start_ms;
            times.total = span.end_ms;
            *entry = Some(PassSpan { pass, start_ms: span.start_ms as f32, end_ms: span.end_ms as f32 });
        }
        let calibrate = |tracer: &Tracer| {
            let present_tick = self.gpu.present_tick()?;
            Some(tracer.ms(Instant::now()) - adapter.ms_between(tick, present_tick))
        };
        let calibrated_ms = self.log.stages.tracer().as_ref().and_then(calibrate);
        let frame = FrameTimes {
            tick,
            busy_ms: times.total,
            submitted_ms: timeline.submitted_ms,
            finished_ms: self.log.now_ms(),
        };
        timeline.gpu_start_ms = self.log.gpu_clock.place(frame, calibrated_ms, |from, to| adapter.ms_between(from, to));
        Ok(Some((times, queries.commands(tick)?)))
    }

    pub(super) fn profile_picture(&mut self, slot: usize, record: &mut FrameRecord) -> Result<()> {
        let (times, commands) = self.time_passes(slot, &mut record.timeline)?.unzip();
        record.gpu_ms = times;
        let commands = commands.unwrap_or_default();
        self.trace_contents(slot, &record.timeline, &commands);
        let run = |it: TimedCommand| CommandRun {
            pass: pass_named(it.pass),
            name: it.name,
            ms: it.end_ms - it.start_ms,
            statistics: it.statistics,
        };
        let profiler = &mut self.log.profiler;
        profiler
            .commands
            .add_frame(&std::mem::replace(&mut profiler.last_commands, commands.into_iter().map(run).collect()));
        Ok(())
    }

    /// Of a frame that was no picture, and so has no record.
    pub(super) fn profile_loading(&mut self, slot: usize) -> Result<()> {
        let Some(tracer) = self.log.stages.tracer() else { return Ok(()) };
        let mut timeline = FrameTimeline { submitted_ms: self.frames[slot].submitted_ms, ..FrameTimeline::default() };
        let commands = self.time_passes(slot, &mut timeline)?.map(|(_, commands)| commands);
        self.trace_contents(slot, &timeline, &commands.unwrap_or_default());
        tracer.send(TraceEvent::Gpu { name: "probe", timeline: Box::new(timeline) });
        Ok(())
    }

    /// Its commands, and the requests that it has uploaded or drawn for the first time.
    fn trace_contents(&mut self, slot: usize, timeline: &FrameTimeline, commands: &[TimedCommand]) {
        let undrawn = &mut self.log.profiler.undrawn;
        let Some(tracer) = self.log.stages.tracer() else { return undrawn.clear() };
        let span = |it: &TimedCommand| CommandSpan {
            name: it.name.clone(),
            ms: [it.start_ms, it.end_ms].map(|ms| timeline.gpu_start_ms + ms),
            statistics: it.statistics.map(Statistics::of),
        };
        if !commands.is_empty() {
            tracer.send(TraceEvent::Commands(commands.iter().map(span).collect()));
        }
        let (frame, pager, first_new) = (&self.frames[slot], &self.pager, undrawn.len());
        let arrivals = frame
            .uploads
            .iter()
            .map(|it| Some(Arrival { id: pager.loader.claim_request(it.key)?, key: it.key, slot: it.slot }));
        undrawn.extend(arrivals.flatten());
        let uploaded: Vec<u64> = undrawn[first_new..].iter().map(|it| it.id).collect();
        undrawn.retain(|it| pager.pools[Kind::of(it.key) as usize].slot(it.key.first_part()) == Some(it.slot));
        let (feedback, has_drawn) = (frame.feedback(), frame.counters().select.has_selected != 0);
        let is_used = |it: &mut Arrival| {
            let stamps = feedback.pools[Kind::of(it.key) as usize].stamps.get(it.slot as usize);
            has_drawn && stamps.is_some_and(|[now, _soon]| *now == frame.number)
        };
        let drawn = undrawn.extract_if(.., is_used).map(|it| it.id).collect();
        for (pass, ids) in
            [(Pass::Upload, uploaded), (Pass::Draw, drawn)].into_iter().filter(|(_, ids)| !ids.is_empty())
        {
            tracer.send(TraceEvent::Arrivals { pass, ids, timeline: Box::new(*timeline) });
        }
    }
}
