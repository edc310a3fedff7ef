"""The soil, surface and basin models, their parameters, and the engine that runs all three.

Start at `engine.py`.
"""
