from .channels import ChannelFeatures as ChannelFeatures
from .events import EventFeatures as EventFeatures
from .images import event_images as event_images
from .selection import CorrelationPruner as CorrelationPruner
from .selection import TreeOfTestsSelector as TreeOfTestsSelector
from .selection import TTestSelector as TTestSelector
