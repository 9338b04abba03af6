"""The bundled backends. Each implements `pregel.interface` and knows no algorithm."""
