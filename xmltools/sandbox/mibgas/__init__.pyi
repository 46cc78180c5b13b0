from .sandbox import Sandbox as Sandbox
from .settlement import Settlement as Settlement
