//! `package://`, in workspaces as people have them.

use std::path::Path;

use robots::Urdf;

/// A mesh that is one small triangle at some x, and perhaps a `package.xml` beside it.
fn add_package(root: &Path, folder: &str, name: Option<&str>, x: f64) {
    let folder = root.join(folder);
    std::fs::create_dir_all(folder.join("urdf")).unwrap();
    std::fs::write(folder.join("base.obj"), format!("v {x} 0 0\nv {x} 0.001 0\nv {x} 0 0.001\nf 1 2 3\n")).unwrap();
    if let Some(name) = name {
        let manifest = format!(
            "<?xml version='1.0'?>\n<package format='3'><!-- <name>old</name> -->\n<name> {name} </name></package>"
        );
        std::fs::write(folder.join("package.xml"), manifest).unwrap();
    }
}

/// The x of the mesh that each package gives a URDF in a folder.
fn found(folder: &Path, packages: &[&str]) -> Vec<Option<f64>> {
    let mesh = |name: &&str| {
        format!("<collision><geometry><mesh filename='package://{name}/base.obj'/></geometry></collision>")
    };
    let link = |name: &&str| {
        format!(
            "<link name='{name}'>{}</link><joint name='{name}' type='fixed'><parent link='o'/><child link='{name}'/></joint>",
            mesh(name)
        )
    };
    let text = format!("<robot name='r'><link name='o'/>{}</robot>", String::from_iter(packages.iter().map(link)));
    let urdf = Urdf::parse(folder.join("urdf/r.urdf").to_str().unwrap(), text).unwrap();
    packages.iter().map(|name| urdf.spheres(name).unwrap().first().map(|(centre, _)| centre[0].round())).collect()
}

#[test]
fn a_package_goes_by_its_manifest_however_its_folder_is_named_or_nested() {
    let root = tempfile::tempdir().unwrap();
    add_package(root.path(), "src/arm-main/description", Some("arm"), 1.0);
    add_package(root.path(), "src/vendor/tools/gripper-2.1", Some("gripper"), 2.0);
    add_package(root.path(), "src/gripper", Some("impostor"), 3.0);
    add_package(root.path(), "src/camera", Some("other_camera"), 4.0);
    add_package(root.path(), "src/old", Some("gripper"), 5.0);
    std::fs::write(root.path().join("src/old/COLCON_IGNORE"), "").unwrap();
    let found =
        found(&root.path().join("src/arm-main/description"), &["arm", "gripper", "impostor", "camera", "absent"]);
    assert_eq!(found, [Some(1.0), Some(2.0), Some(3.0), None, None]);
}

#[test]
fn a_manifest_may_spell_its_package_otherwise() {
    let root = tempfile::tempdir().unwrap();
    add_package(root.path(), "share/robot-data", Some("robots"), 1.0);
    add_package(root.path(), "share/tools", Some("tool_data"), 2.0);
    assert_eq!(found(&root.path().join("share/robot-data"), &["robot-data", "tool-data"]), [Some(1.0), Some(2.0)]);
}

#[test]
fn a_download_with_no_manifest_stands_for_one_package_at_most() {
    let root = tempfile::tempdir().unwrap();
    add_package(root.path(), "a/b/arm-main", None, 1.0);
    add_package(root.path(), "a/b/tool", None, 2.0);
    let [arm, tool] = ["a/b/arm-main", "a/b/tool"].map(|folder| root.path().join(folder));
    assert_eq!(found(&arm, &["arm", "tool"]), [Some(1.0), Some(2.0)]);
    assert_eq!(found(&arm, &["arm", "gripper"]), [None, None]);
    assert_eq!(found(&tool, &["tool", "gripper"]), [Some(2.0), None]);
}
