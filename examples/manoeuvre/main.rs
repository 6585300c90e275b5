//! Interacting multiple models: a target that cruises and then turns, tracked by a model of each
//! and by a bank of both. See `docs/bank.md`.

mod tracking;

fn main() -> Result<(), eqf::Error> {
    let errors = tracking::compare(100)?;
    println!("position RMSE in metres, over 100 flights");
    println!("{:<16}{:>10}{:>10}{:>10}", "", "straight", "turning", "overall");
    for (name, [straight, turning, overall]) in
        ["cruise alone", "turn alone", "both"].iter().zip(errors)
    {
        println!("{name:<16}{straight:>10.1}{turning:>10.1}{overall:>10.1}");
    }
    Ok(())
}
