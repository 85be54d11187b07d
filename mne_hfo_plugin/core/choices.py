"""The names by which the command and the viewer offer things. Importing this is instant."""

#: The class in `mne_hfo_plugin.detectors` behind each detector's short name.
DETECTORS = {
    "tf": "TimeFrequencyDetector",
    "rms": "MultibandRMSDetector",
    "ste": "STEDetector",
    "mni": "MNIDetector",
    "hilbert": "HilbertDetector",
    "sll": "LineLengthDetector",
    "morphology": "MorphologyDetector",
    "frame": "FrameEnergyDetector",
    "union": "UnionDetector",
    "wavecluster": "WaveclusterDetector",
}
DEFAULT_DETECTOR = "tf"

MONTAGES = ("auto", "bipolar", "average", "shaft", "laplacian", "none")
#: The one montage that needs more than its name: the contacts to refer to.
CONTACTS_MONTAGE = "contacts"

BAD_CHANNELS = ("broken", "suspect", "none")
BAD_PERIODS = ("auto", "none")

AREA_RULES = ("percentile", "vote", "kittler", "tukey")

MNI152 = "mni152"
FSAVERAGE = "fsaverage"
#: The frames that have a template brain to be drawn on.
TEMPLATE_FRAMES = (MNI152, FSAVERAGE)
FRAMES = ("scanner", "surface", "voxel", *TEMPLATE_FRAMES)

#: The mm from a resection mask up to which a contact counts as resected. The published methods
#: give no distance, so by default only what lies in the mask counts.
RESECTION_MARGIN = 0.0
