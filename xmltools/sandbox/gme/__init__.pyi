from .sandbox import Received as Received
from .sandbox import Sandbox as Sandbox
