"""Reinforcement learning with Stable-Baselines3, and its agents as policies."""
