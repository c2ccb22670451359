//! What ffmpeg is told, so that a video has a standard rate and keeps its colours.

use crate::error::{Result, ensure};

/// The frames a second that players and editors expect. Those of NTSC are a thousandth slower than some of them.
const STANDARD_RATES: [f64; 10] = [12.0, 15.0, 24.0, 25.0, 30.0, 48.0, 50.0, 60.0, 100.0, 120.0];

/// How a video is coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Codec {
    /// The container's usual one, which any player shows.
    #[default]
    Auto,
    /// ProRes 422 HQ, in which every frame stands alone.
    Prores,
}

/// The nearest standard rate, if a rate is within a hundredth of one.
pub fn standard_rate(fps: f64) -> Option<f64> {
    STANDARD_RATES.into_iter().find(|rate| (fps / rate - 1.0).abs() < 0.01)
}

/// 29.97 and its like are meant as fractions.
pub fn rate_argument(fps: f64) -> String {
    match standard_rate(fps).filter(|rate| (fps - rate / 1.001).abs() < 0.006) {
        Some(rate) => format!("{}/1001", 1000.0 * rate),
        None => fps.to_string(),
    }
}

/// The options of an output with this extension.
pub fn output_arguments(container: &str, codec: Codec) -> Result<String> {
    let is_for_editing = codec == Codec::Prores;
    ensure!(!is_for_editing || ["mov", "mkv"].contains(&container), InvalidArgument => "ProRes goes in a .mov or a .mkv");
    let (matrix, coding) = match container {
        "gif" => return Ok("-vf split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1".into()),
        "apng" => return Ok("-pix_fmt rgb24".into()),
        "webp" => return Ok("-pix_fmt bgra -quality 90".into()),
        _ if is_for_editing => ("bt709", "-c:v prores_ks -profile:v hq -vendor apl0"),
        "mp4" | "m4v" | "mov" => ("bt709", "-crf 18 -movflags +faststart"),
        "mkv" => ("bt709", "-crf 18"),
        "webm" => ("bt709", "-crf 24 -b:v 0"),
        // The rest may lose their tags, and are then decoded as BT.601.
        "ogv" | "ogg" => ("smpte170m", "-q:v 9"),
        _ => ("smpte170m", "-q:v 2"),
    };
    let format = if is_for_editing { "yuv422p10le" } else { "yuv420p" };
    // Halved chroma needs even sides, so an odd picture repeats its last row or column.
    let evened = "pad=iw+2:ih+2,fillborders=right=2:bottom=2:mode=smear,crop=trunc((iw-1)/2)*2:trunc((ih-1)/2)*2:0:0";
    let converted = format!(
        "scale=out_color_matrix={matrix}:out_range=tv:flags=accurate_rnd+full_chroma_int+bicubic,format={format}"
    );
    let tagged = format!("setparams=range=tv:colorspace={matrix}:color_primaries=bt709:color_trc=iec61966-2-1");
    let tags = format!("-color_range tv -colorspace {matrix} -color_primaries bt709 -color_trc iec61966-2-1");
    Ok(format!("-vf format=gbrp,{evened},{converted},{tagged} {tags} {coding}"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_rates_of_ntsc_are_fractions() {
        assert_eq!(
            [29.97, 23.976, 59.94, 30.0, 12.5].map(super::rate_argument),
            ["30000/1001", "24000/1001", "60000/1001", "30", "12.5"]
        );
    }
}
