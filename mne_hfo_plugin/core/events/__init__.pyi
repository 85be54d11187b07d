from .container import HFOEvents as HFOEvents
