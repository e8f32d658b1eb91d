import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from pdp_gym import InputError
from pdp_gym.envs import make_sb3_env
from tests.helpers import SETTINGS, random_day

DAYS = [random_day(seed, setting, 4 + seed) for seed, setting in enumerate(SETTINGS)]
COUNT = 3


def pair(name, mode, **options):
    options |= {"instances": DAYS, "static_share": [0, 0.5]}
    native = gymnasium.make_vec(name, COUNT, "vector_entry_point", autoreset_mode=mode, **options)
    return native, SyncVectorEnv(
        [lambda: gymnasium.make(name, **options)] * COUNT, autoreset_mode=mode
    )


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("name", "router"),
    [
        ("PDPWaiting-v0", "insertion"),
        ("PDPWaiting-v0", "adaptive-descent:effort=3"),
        ("PDPStandby-v0", "insertion"),
    ],
)
def test_the_native_vector_equals_single_environments(mode, name, router):
    native, singles = pair(name, mode, router=router)
    assert data_equivalence(native.reset(seed=[5, 6, 7]), singles.reset(seed=[5, 6, 7]), exact=True)
    native.action_space.seed(0)
    days = 0
    while days < 12:
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), singles.step(actions)
        assert data_equivalence(ours, theirs, exact=True)
        days += ours[2].sum()
        if mode == AutoresetMode.DISABLED and ours[2].any():
            again = (env.reset(options={"reset_mask": ours[2]})[0] for env in (native, singles))
            assert data_equivalence(*again, exact=True)


def test_neighbouring_seeds_share_no_days():
    env = gymnasium.make_vec("PDPWaiting-v0", 8)
    drawn = []
    for seed in (0, 1):
        env.reset(seed=seed)
        drawn += [env.episode(index)[2] for index in range(8)]
    assert len(set(drawn)) == 16


def test_a_nan_action_names_its_environment():
    env = gymnasium.make_vec("PDPWaiting-v0", 3)
    env.reset(seed=0)
    with pytest.raises(InputError, match="environment 1 is NaN"):
        env.step([[0], [np.nan], [0]])


def test_the_sb3_vector_equals_single_environments():
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    ours = make_sb3_env(COUNT, instances=DAYS)
    theirs = vec_env.DummyVecEnv([lambda: gymnasium.make("PDPWaiting-v0", instances=DAYS)] * COUNT)
    theirs._seeds = ours.seed(3)
    assert data_equivalence(ours.reset(), theirs.reset(), exact=True)
    for actions in np.random.default_rng(0).uniform(-1, 1, (100, COUNT, 1)):
        step = ours.step(actions)
        for info in step[3]:
            info.pop("episode", None)  # what a Monitor would add to theirs
        assert data_equivalence(step, theirs.step(actions), exact=True)
