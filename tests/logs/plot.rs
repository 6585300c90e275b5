//! Figures, checked by the geometry in their SVG.

use eqf::nalgebra::{Matrix2, Vector2};
use eqf::plot::{Band, Figure, Panel, Series};

use crate::support::assert_says;

fn svg(panel: Panel) -> String {
    Figure::new("").panel(panel).to_svg()
}

fn points(element: &str) -> Vec<(f64, f64)> {
    let list = element.split("points=\"").nth(1).unwrap().split('"').next().unwrap();
    let pairs = list.split_whitespace().map(|pair| pair.split_once(',').unwrap());
    pairs.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect()
}

/// The pieces of the first line.
fn pieces(svg: &str) -> Vec<Vec<(f64, f64)>> {
    svg.lines()
        .filter(|e| e.starts_with("<polyline") && e.contains("#0072B2"))
        .map(points)
        .collect()
}

fn line(values: &[f64]) -> Series {
    values.iter().zip(0..).map(|(y, x)| (f64::from(x), *y)).collect()
}

#[test]
fn a_log_axis_spaces_decades_evenly() {
    let svg = svg(Panel::new("", "").log_y().line("", line(&[0.01, 1.0, 100.0])));
    let [a, b, c] = pieces(&svg)[0][..] else { panic!("{svg}") };
    assert!(a.1 > b.1 && ((a.1 - b.1) - (b.1 - c.1)).abs() <= 1.0);
    assert_says(svg, &["\n0.01\n", "\n100\n"]);
}

#[test]
fn a_track_has_one_scale_far_from_zero_too() {
    let corner = [(5e5, 5e6), (5e5 + 30.0, 5e6), (5e5 + 30.0, 5e6 + 10.0)];
    let drawn = &pieces(&svg(Panel::track("", "").line("", corner.into_iter().collect())))[0];
    assert!(((drawn[1].0 - drawn[0].0) / (drawn[1].1 - drawn[2].1) - 3.0).abs() < 0.01);
    let straight =
        &pieces(&svg(Panel::track("", "").line("", corner[..2].iter().copied().collect())))[0];
    assert!(straight[1].0 - straight[0].0 > 5000.0);
}

#[test]
fn an_ellipse_lies_along_its_covariance() {
    // Its half-axes are 3 along (1, 1) and 1 across. A line from its centre gives the scale.
    let ellipses = [Matrix2::new(5.0, 4.0, 4.0, 5.0), Matrix2::repeat(f64::NAN)];
    let panel = Panel::track("", "")
        .line("unit", [(7.0, 2.0), (8.0, 2.0)].into_iter().collect())
        .ellipses("", ellipses.map(|covariance| (Vector2::new(7.0, 2.0), covariance)));
    let svg = svg(panel);
    let [centre, end] = pieces(&svg)[0][..] else { panic!("{svg}") };
    let [outline] = svg.lines().filter(|e| e.starts_with("<polygon")).collect::<Vec<_>>()[..]
    else {
        panic!("{svg}")
    };
    for (x, y) in points(outline) {
        let [x, y] = [x - centre.0, centre.1 - y].map(|pixels| pixels / (end.0 - centre.0));
        assert!(((x + y).powi(2) / 18.0 + (x - y).powi(2) / 2.0 - 1.0).abs() < 0.01, "{x} {y}");
    }
}

#[test]
fn a_spike_survives_thinning() {
    let series =
        (0..500_000).map(|k| (f64::from(k), if k == 123_457 { 1.0 } else { 0.0 })).collect();
    let svg = svg(Panel::new("", "").line("", series));
    let drawn = &pieces(&svg)[0];
    let (first, last) = (drawn[0], drawn[drawn.len() - 1]);
    let peaks: Vec<_> = drawn.iter().filter(|point| point.1 < first.1).collect();
    assert_eq!(peaks.len(), 1);
    assert!(((peaks[0].0 - first.0) / (last.0 - first.0) - 0.246_914).abs() < 1e-3);
    assert!(svg.len() < 50_000);
}

#[test]
fn lines_break_at_gaps_and_at_the_frame() {
    let values = [1.0, 2.0, f64::NAN, 1.0, 2.0, -1.0, 1.0, 2.0];
    assert_eq!(pieces(&svg(Panel::new("", "").line("", line(&values)))).len(), 2);
    assert_eq!(pieces(&svg(Panel::new("", "").log_y().line("", line(&values)))).len(), 3);
    let clipped =
        pieces(&svg(Panel::new("", "").y_range(0.0, 1.0).line("", line(&[0.0, 2.0, 0.0]))));
    let (start, end) = (clipped[0][0].0, clipped[1][1].0);
    assert!(((clipped[0][1].0 - start) / (end - start) - 0.25).abs() < 1e-3);
}

#[test]
fn a_band_lies_between_its_bounds() {
    let band = [(0.0, 1.0, 3.0), (1.0, 2.0, 5.0)].into_iter().collect();
    let svg = svg(Panel::new("", "")
        .line("", line(&[3.0, 5.0]))
        .line("", line(&[1.0, 2.0]))
        .band("", band));
    let (outline, lines) = (svg.lines().find(|e| e.starts_with("<polygon")).unwrap(), pieces(&svg));
    assert_eq!(points(outline), [lines[0][0], lines[0][1], lines[1][1], lines[1][0]]);
}

#[test]
fn text_is_escaped() {
    let svg =
        Figure::new("a < b & c\u{1}").panel(Panel::new("x", "y").level("χ² <1>", 1.0)).to_svg();
    assert_says(&svg, &["a &lt; b &amp; c", "χ² &lt;1&gt;", "width=\"900\""]);
    assert!(!svg.contains('\u{1}'));
}

#[test]
fn awkward_data_stay_on_the_page() {
    let cases: [&[f64]; 10] = [
        &[],
        &[0.0],
        &[7.0, 7.0, 7.0],
        &[f64::NAN, f64::INFINITY, f64::NEG_INFINITY],
        &[f64::MAX, f64::MIN, 1.0],
        &[f64::MAX, f64::MAX],
        &[5e-324, 1e-323],
        &[1e-300, 1e300],
        &[1.0, 1.0 + f64::EPSILON],
        &[1e9, 1e9 + 0.01, -0.0],
    ];
    for (xs, ys) in cases.iter().flat_map(|xs| cases.map(|ys| (*xs, ys))) {
        let pairs = || xs.iter().cycle().copied().zip(ys.iter().copied());
        let limit = |index| ys.get(index).copied().unwrap_or(f64::NAN);
        let plain = Panel::new("x", "y");
        let limited = plain.clone().y_range(limit(0), limit(1));
        let mut figure = Figure::new("").columns(2);
        for panel in [Panel::track("x", "y"), plain.clone().log_y(), plain, limited] {
            let band: Band = pairs().map(|(x, y)| (x, -y, y)).collect();
            let panel = panel.line("a", pairs().collect()).dashed("b", pairs().collect());
            figure = figure
                .panel(panel.markers("c", pairs().collect()).band("d", band).level("e", limit(0)));
        }
        let svg = figure.to_svg();
        assert!(svg.trim_end().ends_with("</svg>") && !svg.contains("NaN") && !svg.contains("inf"));
        for (x, y) in svg.lines().filter(|e| e.contains("points=")).flat_map(points) {
            assert!(
                (1.0..9000.0).contains(&x) && (1.0..12_000.0).contains(&y),
                "{xs:?} {ys:?}: {x} {y}"
            );
        }
    }
}
