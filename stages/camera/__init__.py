"""Camera: from the dot grids of one or many views to a calibrated camera and its inputs."""

from stages.camera.fit import CameraFit, fit_camera
from stages.camera.target import PixelShape, StageStandard, Target, Warmth
from stages.camera.views import View, find_views

__all__ = ["CameraFit", "PixelShape", "StageStandard", "Target", "View", "Warmth", "find_views", "fit_camera"]
