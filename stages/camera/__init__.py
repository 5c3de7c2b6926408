"""Camera: from the dot grids of one or many views to a calibrated camera and its inputs."""

from stages.camera.fit import CameraFit, fit_camera
from stages.camera.target import Target
from stages.camera.views import View, find_views

__all__ = ["CameraFit", "Target", "View", "find_views", "fit_camera"]
