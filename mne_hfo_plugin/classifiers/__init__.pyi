from .deep import DeepEventClassifier as DeepEventClassifier
from .events import EventClassifier as EventClassifier
from .models import load_model as load_model
from .models import save_model as save_model
from .soz import SOZClassifier as SOZClassifier
