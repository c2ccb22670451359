//! The layers that the viewer has open.

use std::path::{Path, PathBuf};

use crate::{Layer, LiveRenderer, Renderer, Result, app::scene_choice::LayerChoice};

/// A layer that is open, shown or not.
#[derive(Clone)]
pub struct OpenLayer {
    pub source: PathBuf,
    pub layer: Layer,
    pub is_shown: bool,
}

impl OpenLayer {
    /// A file's name without its folder, or a URL without its scheme.
    pub fn title(&self) -> String {
        let name = self.layer.name();
        let file = Path::new(name).file_name().filter(|_| !name.contains('{')).and_then(|file| file.to_str());
        crate::error::printable(file.unwrap_or(name.rsplit("://").next().unwrap_or(name)))
    }
}

/// The later lie on top.
#[derive(Clone, Default)]
pub struct OpenLayers(pub Vec<OpenLayer>);

impl OpenLayers {
    /// A source that is open already keeps its place and its style, so that dropping it again shows its changes.
    pub fn add(&mut self, choice: LayerChoice, mut layer: Layer) {
        match self.0.iter_mut().find(|open| open.source == choice.source) {
            Some(open) => {
                layer.style = open.layer.style;
                open.layer = layer;
            }
            None => self.push(choice, layer),
        }
    }

    pub fn push(&mut self, choice: LayerChoice, layer: Layer) {
        self.0.push(OpenLayer { source: choice.source, layer, is_shown: choice.is_shown });
    }

    pub fn choices(&self) -> Vec<LayerChoice> {
        let choice = |open: &OpenLayer| LayerChoice {
            source: open.source.clone(),
            style: open.layer.style,
            is_shown: open.is_shown,
        };
        self.0.iter().map(choice).collect()
    }

    /// From the top down.
    pub fn shown(&self) -> impl Iterator<Item = &OpenLayer> {
        self.0.iter().rev().filter(|open| open.is_shown)
    }

    /// If the renderer cannot show the changed list, it stays as it was.
    pub fn change(
        &mut self,
        renderer: &mut Renderer,
        on_top: Option<Layer>,
        change: impl FnOnce(&mut Self),
    ) -> Result<()> {
        let mut changed = self.clone();
        change(&mut changed);
        // One that is hidden stays with the renderer, and so keeps its tiles.
        let drawn = |open: &OpenLayer| {
            let mut layer = open.layer.clone();
            layer.style.opacity *= f64::from(open.is_shown);
            layer
        };
        renderer.set_layers(&changed.0.iter().map(drawn).chain(on_top).collect::<Vec<_>>())?;
        *self = changed;
        Ok(())
    }
}
