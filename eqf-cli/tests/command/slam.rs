//! `eqf slam`.

use crate::support::*;

#[test]
fn with_no_files_it_maps_a_simulated_park() {
    let folder = Folder::with(&[]);
    let run = folder.ok("slam --out track.csv --map map.csv --report park.html");
    assert!(run.number("RMSE") < 1.0, "{}", run.out);
    assert_eq!(folder.table("track.csv").header[..3], ["time", "x", "y"]);
    assert_eq!(folder.table("map.csv").header[..3], ["landmark", "x", "y"]);
    assert_says(&folder.text("park.html"), &["landmarks, with 3σ"]);
}

#[test]
fn a_sighting_between_two_rows_is_seen_from_part_of_the_way() {
    let odometry = "time,dx,dy,turn\n1,2,0,0\n2,2,0,0\n3,0,0,1.5707963267948966\n";
    let sightings =
        "time,landmark,x,y\n-5,early,1,1\n0,gate,5,1\n1.25,post,4,0\n3,well,2,0\n9,late,1,1\n";
    let folder = Folder::with(&[("odometry.csv", odometry), ("sightings.csv", sightings)]);
    let run = folder.ok("slam odometry.csv sightings.csv --start 10,0,0 --map map.csv");
    assert_says(&run.err, &["3 landmarks", "2 sightings came before or after"]);
    let map = folder.table("map.csv");
    for (row, [x, y]) in map.rows.iter().zip([[15.0, 1.0], [16.5, 0.0], [14.0, 2.0]]) {
        assert_near(row[1], x, 1e-9);
        assert_near(row[2], y, 1e-9);
    }

    let full = folder.run("slam odometry.csv sightings.csv --limit 2");
    assert_eq!(full.status, 1);
    assert_says(&full.err, &["the sighting", "limit"]);
}

const NOISE: &str = "--odometry-std 0.01,0.002,0.002 --sighting-std 0.6325 \
                     --truth DATA/victoria_park/batch_track.csv --map map.csv";

#[test]
#[ignore = "needs recordings"]
fn recordings_of_victoria_park_give_its_track_and_map() {
    let folder = Folder::with(&[]);
    let run = folder.ok(&format!(
        "slam DATA/victoria_park/odometry.csv DATA/victoria_park/sightings.csv {NOISE}"
    ));
    assert!(run.number("RMSE") < 4.9, "{}", run.out);

    let batch = std::fs::read_to_string(data().join("victoria_park/batch_map.csv")).unwrap();
    let (map, batch) = (folder.table("map.csv"), Table::new(&batch));
    let squares = batch.rows.iter().map(|tree| {
        let ours = map.rows.iter().find(|ours| ours[0] == tree[0]).unwrap();
        (ours[1] - tree[1]).powi(2) + (ours[2] - tree[2]).powi(2)
    });
    let rmse = (squares.sum::<f64>() / 151.0).sqrt();
    println!("{}map RMSE {rmse:.3} m", run.out);
    assert!(rmse < 1.05, "{rmse}");
}

#[test]
#[ignore = "needs recordings"]
fn recordings_of_victoria_park_need_no_names() {
    let named = std::fs::read_to_string(data().join("victoria_park/sightings.csv")).unwrap();
    let rows = named.lines().map(|row| row.split(',').collect::<Vec<_>>());
    let unnamed: String = rows.map(|row| format!("{},{},{}\n", row[0], row[2], row[3])).collect();
    let folder = Folder::with(&[("sightings.csv", &unnamed)]);
    let run = folder.ok(&format!("slam DATA/victoria_park/odometry.csv sightings.csv {NOISE}"));
    assert!(run.number("RMSE") < 6.0, "{}", run.out);
    assert!((100..=151).contains(&folder.table("map.csv").rows.len()));
}
