"""Options for the whole suite. Being here, this file also puts test/ on the import path."""


def pytest_addoption(parser):
    parser.addoption(
        '--require-ros',
        action='store_true',
        help="fail the node's tests, rather than skip them, where rclpy or tf2_msgs is missing",
    )
