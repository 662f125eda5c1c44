use ocp_core::Integrator;
use robots::Urdf;

fn main() -> robots::Result<()> {
    let urdf = Urdf::panda(); // Or Urdf::load("my_arm.urdf")?
    let arm = urdf.arm().chain_to("panda_hand_tcp").lock("panda_joint7", 0.5).with_damping().build()?;
    println!("{:.2?}", arm.gravity_torque(&[0.0; 6])?);
    ocp_core::check_dynamics(arm.torque(0.01, Integrator::Rk4)?)?;
    Ok(())
}
