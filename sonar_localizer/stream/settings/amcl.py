"""AMCL's parameters that mean nothing here. A file made for AMCL may keep them."""

from __future__ import annotations

from collections.abc import Iterable

# Those of nav2_amcl, from Humble to Lyrical.
_FILTER = """
    alpha1 alpha2 alpha3 alpha4 alpha5 always_reset_initial_pose beam_skip_distance
    beam_skip_error_threshold beam_skip_threshold do_beamskip freespace_downsampling
    lambda_short laser_likelihood_max_dist laser_max_range laser_min_range
    laser_model_type max_beams max_particles min_particles pf_err pf_z random_seed
    recovery_alpha_fast recovery_alpha_slow resample_interval robot_model_type
    scan_topic sigma_hit z_hit z_max z_rand z_short
"""
# Those that every Nav2 server has.
_SERVER = """
    allow_parameter_qos_overrides autostart_node bond_disable_heartbeat_timeout
    bond_heartbeat_period introspection_mode service_introspection_mode
"""
# Those of ROS 1's amcl, which linger in ported files because Nav2 passes over them too.
_ROS_1 = """
    gui_publish_rate kld_err kld_z laser_lambda_short laser_max_beams laser_sigma_hit laser_z_hit
    laser_z_max laser_z_rand laser_z_short odom_alpha1 odom_alpha2 odom_alpha3 odom_alpha4
    odom_alpha5 odom_model_type selective_resampling use_map_topic
"""
AMCL_ONLY = frozenset((_FILTER + _SERVER + _ROS_1).split())
_LISTED = 3


def amcl_note(names: Iterable[str]) -> str:
    """Say in one line which of these names are AMCL's alone; empty if none is."""
    found = [name for name in names if name in AMCL_ONLY]
    if not found:
        return ''
    more = f' and {len(found) - _LISTED} more' if found[_LISTED:] else ''
    return f"AMCL's own parameters have no effect here: {', '.join(found[:_LISTED])}{more}"
