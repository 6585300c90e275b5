//! The formats of a track, and the report.

use roxmltree::{Document, Node, ParsingOptions};

use crate::support::*;

fn named<'a>(document: &'a Document, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    document.descendants().filter(move |node| node.tag_name().name() == name)
}

fn numbers(text: &str, separator: char) -> Vec<f64> {
    text.split(separator).map(|number| number.parse().unwrap()).collect()
}

#[test]
fn every_format_holds_the_same_track_and_maps_break_it_at_the_date_line() {
    let folder = car();
    let outputs = ["csv", "tum", "geojson", "gpx", "kml"].map(|end| format!("--out track.{end}"));
    folder.ok(&format!("navigate imu.csv gnss.csv --clock gps {}", outputs.join(" ")));

    let table = folder.table("track.csv");
    assert_eq!((table.header[0].as_str(), table.rows.len()), ("time", 3001));
    let [longitude, latitude, height, x] =
        ["longitude", "latitude", "height", "x"].map(|c| table.column(c));
    assert_near((longitude[3000] + 180.0) * DEGREE, east(60.0), 1.0);
    assert_near(x[3000], east(60.0) - east(0.0), 1.0);
    let known: Vec<_> = (0..3001).filter(|row| !x[*row].is_nan()).collect();

    let tum = folder.text("track.tum");
    let xs = tum.lines().skip(1).map(|line| numbers(line, ' ')[1]);
    assert!(xs.eq(known.iter().map(|row| x[*row])));

    let json: serde_json::Value = serde_json::from_str(&folder.text("track.geojson")).unwrap();
    let line = |feature: &serde_json::Value| {
        assert_eq!(feature["geometry"]["type"], "LineString");
        serde_json::from_value(feature["geometry"]["coordinates"].clone()).unwrap()
    };
    let geojson: Vec<Vec<Vec<f64>>> =
        json["features"].as_array().unwrap().iter().map(line).collect();

    let [gpx_text, kml_text] = ["track.gpx", "track.kml"].map(|name| folder.text(name));
    let [gpx, kml] = [&gpx_text, &kml_text].map(|text| Document::parse(text).unwrap());
    let point = |point: Node| {
        let height = point.first_element_child().and_then(|ele| ele.text());
        [point.attribute("lon"), point.attribute("lat"), height]
            .map(|n| n.unwrap().parse().unwrap())
            .into()
    };
    let segments =
        named(&gpx, "trkseg").map(|s| s.children().filter(Node::is_element).map(point).collect());
    let strings = named(&kml, "coordinates")
        .map(|node| node.text().unwrap().split_whitespace().map(|p| numbers(p, ',')).collect());

    for lines in [geojson, segments.collect(), strings.collect()] {
        assert_eq!(lines.len(), 2);
        assert!(lines[0].iter().all(|p| p[0] > 179.0) && lines[1].iter().all(|p| p[0] < -179.0));
        assert_eq!(lines.concat().len(), known.len());
        for (point, &row) in lines.concat().iter().zip(&known) {
            assert_near(point[0], longitude[row], 1e-9);
            assert_near(point[1], latitude[row], 1e-9);
            assert_near(point[2], height[row], 1e-4);
        }
    }
    // GPS time is 18 s ahead.
    assert_eq!(named(&gpx, "time").last().unwrap().text(), Some("2024-01-01T00:00:42Z"));
}

#[test]
fn a_thinned_track_has_rows_of_the_whole() {
    let folder = car();
    let whole = folder.ok("attitude imu.csv --out -").out;
    let thinned = folder.ok("attitude imu.csv --out - --every 0.1").out;
    assert!(thinned.lines().skip(1).eq(whole.lines().skip(1).step_by(5)));
}

#[test]
fn a_track_that_we_write_serves_as_a_truth() {
    let folder = car();
    folder.ok("navigate imu.csv gnss.csv --out track.csv --out track.gpx --out track.kml");
    // A map's degrees are rounded to a tenth of a millimetre.
    assert!(folder.ok("navigate imu.csv gnss.csv --truth track.gpx").number("max") <= 1e-3);
    assert_says(&folder.run("inspect track.kml").err, &["is KML"]);
    let run = folder.ok("navigate imu.csv gnss.csv --truth track.csv");
    assert_eq!(run.number("max"), 0.0);
    assert!(run.number("over") <= 3001.0, "{}", run.out);
}

#[cfg(unix)]
#[test]
fn the_report_is_whole_in_itself_and_a_name_stays_text() {
    let name = "<img/src=\"x\">&.csv".replace('/', "_");
    let ranges: String =
        (1..=90).map(|k| format!("{k},barn,{}\n", if k == 70 { 90 } else { 50 })).collect();
    let odometry: String = (0..=90).map(|k| format!("{k},0,0\n")).collect();
    let folder = Folder::with(&[
        (&name, &format!("time,distance,turn\n{odometry}")),
        ("ranges.csv", &format!("time,beacon,range\n{ranges}")),
        ("beacons.csv", "beacon,x,y\nbarn,30,40\n"),
    ]);
    folder.ok(&format!("ranging {name} ranges.csv beacons.csv --start 0,0,0 --report run.html"));
    let html = folder.text("run.html");
    let options = ParsingOptions { allow_dtd: true, ..Default::default() };
    let page = Document::parse_with_options(&html, options).unwrap();
    assert!(named(&page, "td").any(|cell| cell.text() == Some(&name)));
    let fetches = |node: Node| ["src", "href"].iter().any(|name| node.has_attribute(*name));
    assert!(!page.descendants().any(fetches) && named(&page, "script").count() == 0);
    // The track, the position, the other states and one sensor.
    assert_eq!(named(&page, "svg").count(), 4);
    assert_says(&html, &["<td>range</td><td>89</td><td>1</td>", "smaller than expected"]);
    assert_says(html.split("Rejected or repaired").nth(1).unwrap(), &["89 used, 1 rejected"]);
}

#[test]
fn the_report_tells_honest_noise_from_hopeful() {
    let folder = Folder::with(&[]);
    for (flags, verdict) in [("", "<td>as expected"), ("--range-std 0.2", "overconfident")] {
        folder.ok(&format!("ranging --report run.html {flags}"));
        assert_says(&folder.text("run.html"), &[verdict]);
    }
}

#[test]
fn a_roll_that_hovers_about_a_half_turn_is_drawn_whole() {
    // Upside down, and rocking by 0.1 rad.
    let row = |k: u32| {
        let time = f64::from(k) / 100.0;
        let (sin, cos) = (0.1 * time.sin()).sin_cos();
        format!("{time},{},0,0,0,{},{}\n", 0.1 * time.cos(), -9.81 * sin, -9.81 * cos)
    };
    let rows: String = (0..2000).map(row).collect();
    let folder = Folder::with(&[("imu.csv", &format!("time,gx,gy,gz,ax,ay,az\n{rows}"))]);
    folder.ok("attitude imu.csv --plot run.svg");
    let svg = folder.text("run.svg");
    let plot = Document::parse(&svg).unwrap();
    let labels = named(&plot, "text").filter_map(|text| text.text().map(str::trim));
    let roll_ticks: Vec<f64> = labels
        .take_while(|label| !label.starts_with("roll"))
        .filter_map(|label| label.replace('−', "-").parse().ok())
        .collect();
    assert!(roll_ticks.contains(&180.0), "{roll_ticks:?}");
    assert!(roll_ticks.iter().all(|&tick| tick >= 0.0), "{roll_ticks:?}");
}
