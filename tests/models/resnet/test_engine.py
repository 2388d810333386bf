import numpy as np
import pytest
import torch
from networks import LIKE_ACTINET, random_network, random_windows
from scipy import ndimage, special
from scipy.spatial.transform import Rotation

from wristflow.models.resnet import engine, transforms
from wristflow.models.resnet.folding import fold, rounded
from wristflow.models.resnet.front import invariant, moving_mean
from wristflow.models.resnet.network import TEN_SECONDS, Network, blurred, wrapped
from wristflow.models.resnet.tiling import tiling_for
from wristflow.settings.training import Architecture

CPU = torch.device("cpu")
WIDE = Architecture(width=16, blocks=(1, 1, 1, 1, 1), front="axes")  # its last three stages are tiled


def plain_logits(weights, window):
    """The network of ActiNet's description, in numpy, for one window of (3, 900)."""
    weights = {name: value.double().numpy() for name, value in weights.items()}

    def convolve(x, name):
        taps = weights[f"{name}.weight"]
        return sum(taps[:, :, tap] @ np.roll(x, 2 - tap, axis=1) for tap in range(5))

    def activate(x, name):
        mean, variance, scale, shift = (
            weights[f"{name}.{part}"][:, None] for part in ("running_mean", "running_var", "weight", "bias")
        )
        return np.maximum((x - mean) / np.sqrt(variance + 1e-5) * scale + shift, 0)

    x = window
    for number, (blocks, stride) in enumerate(zip((2, 2, 2, 2, 0), (3, 3, 5, 5, 4), strict=True), 1):
        stage = f"feature_extractor.layer{number}"
        x = convolve(x, f"{stage}.0")
        for block in (f"{stage}.{index + 1}" for index in range(blocks)):
            inner = convolve(activate(x, f"{block}.bn1"), f"{block}.conv1")
            x = x + convolve(activate(inner, f"{block}.bn2"), f"{block}.conv2")
        x = activate(x, f"{stage}.{blocks + 1}")
        box = np.full(stride, 1 / stride)
        kernel, padding = (np.convolve(box, box), (stride - 1) // 2) if number < 5 else (box, 0)
        x = np.array([np.correlate(np.pad(row, padding), kernel)[::stride] for row in x])
    hidden = weights["classifier.linear1.weight"] @ x[:, 0] + weights["classifier.linear1.bias"]
    return weights["classifier.linear2.weight"] @ np.maximum(hidden, 0) + weights["classifier.linear2.bias"]


def test_full_width_has_actinets_size():
    network = Network(LIKE_ACTINET.model_copy(update={"width": 64}), 4)
    assert sum(parameter.numel() for parameter in network.parameters()) == 10_984_260


def test_network_and_engine_match_numpy():
    network, windows = random_network(), random_windows(3)
    expected = np.array([plain_logits(network.state_dict(), window) for window in windows])
    np.testing.assert_allclose(network(torch.from_numpy(windows)).detach(), expected, atol=1e-3)
    found = engine.Engine(network, CPU, torch.float32)(torch.from_numpy(windows))
    np.testing.assert_allclose(found, special.softmax(expected, axis=1), atol=1e-4)


@pytest.mark.parametrize("architecture", [WIDE, Architecture()])
def test_engine_matches_the_network_in_parts_of_any_size(architecture, monkeypatch):
    network, windows = random_network(architecture), torch.from_numpy(random_windows(11))
    expected = network(windows).softmax(dim=1).detach()
    assert len(expected.argmax(dim=1).unique()) > 1
    np.testing.assert_allclose(engine.Engine(network, CPU, torch.float32)(windows), expected, atol=2e-4)
    for name, small in ("CPU_TILES", 16), ("CPU_VALUES", 20_000), ("CPU_FRONT_WINDOWS", 3):
        monkeypatch.setattr(engine, name, small)
    np.testing.assert_allclose(engine.Engine(network, CPU, torch.float32)(windows), expected, atol=2e-4)


@pytest.mark.parametrize(
    ("dtype", "tolerance"), [(torch.float32, 1e-4), (torch.bfloat16, 0.08), (torch.float16, 0.02)]
)
def test_engine_matches_a_network_of_ten_seconds(dtype, tolerance):
    """Its tiled stages have 75, 15 and 3 samples, the last fewer than a filter's taps."""
    weights = random_network(WIDE).state_dict()
    network = Network(WIDE, 4, TEN_SECONDS).eval()
    network.load_state_dict({k: v for k, v in weights.items() if not k.endswith("kernel")}, strict=False)
    windows = torch.from_numpy(random_windows(5)[:, :, :300].copy())
    expected = network(windows).detach()
    found = engine.Engine(network, CPU, dtype).logits(windows)
    np.testing.assert_allclose(found, expected, atol=tolerance * float(expected.abs().max()))


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.float16])
def test_folding_keeps_the_function_and_makes_its_scales_exact(dtype):
    network, windows = random_network(), torch.from_numpy(random_windows(3))
    folded, x = fold(network, dtype), windows.transpose(1, 2)

    def convolve(signal, weight):
        return torch.conv1d(wrapped(signal).transpose(1, 2), weight).transpose(1, 2)

    def activate(signal, norm):
        assert torch.equal(rounded(norm.scale, dtype), norm.scale)
        return (signal * norm.scale + norm.shift).relu()

    for stage in folded.stages:
        x = convolve(x, stage.entry)
        for block in stage.blocks:
            inner = convolve(activate(x, block.norm), block.first) + block.bias
            x = x + convolve(inner.relu(), block.second)
        np.testing.assert_allclose(rounded(stage.blur, dtype), stage.blur, rtol=1e-6)
        x = blurred(activate(x, stage.norm), stage.blur, stage.stride)
    expected = network.feature_extractor(windows.transpose(1, 2))
    np.testing.assert_allclose((x * folded.gain).detach(), expected.detach(), atol=1e-4)


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.bfloat16, 0.08), (torch.float16, 0.02)])
def test_half_precisions_stay_close(dtype, tolerance):
    network, windows = random_network(WIDE), torch.from_numpy(random_windows(6))
    error = (engine.Engine(network, CPU, dtype)(windows) - network(windows).softmax(dim=1)).abs().max()
    assert 1e-5 < error < tolerance


def test_close_calls_are_made_in_float32(monkeypatch):
    network, windows = random_network(), torch.from_numpy(random_windows(12))
    exact = engine.Engine(network, CPU, torch.float32)(windows)
    margin = -exact.topk(2).values.diff().flatten()
    monkeypatch.setattr(engine, "CLOSE_CALL", float(margin.median()))
    error = (engine.Engine(network, CPU, torch.bfloat16)(windows) - exact).abs().amax(dim=1)
    assert error[margin.argmin()] < 1e-5 < error.max()


def test_an_overflow_in_float16_is_put_right():
    network, windows = random_network(), torch.from_numpy(random_windows(2)) * 1e5
    found = engine.Engine(network, CPU, torch.float16)(windows)
    np.testing.assert_allclose(found, network(windows).softmax(dim=1).detach(), atol=1e-4)


def test_engine_computes_on_the_device_that_it_is_given():
    """The meta device stands in for a GPU: it refuses any tensor that was left on the CPU."""
    meta = torch.device("meta")
    network = random_network(WIDE.model_copy(update={"front": "invariant"}))
    found = engine.Engine(network, meta, torch.float32)(torch.empty(5, 3, 900, device=meta))
    assert (found.device, found.shape) == (meta, (5, 4))


@pytest.mark.parametrize("single_precision", [True, False])
def test_tiling_is_a_convolution(single_precision):
    rng = np.random.default_rng(0)
    taps, tile, ring = rng.normal(size=5), rng.normal(size=14), rng.normal(size=4)
    for samples, given, whole in (900, tile, tile), (4, np.roll(ring, 2), np.pad(ring, 2, "wrap")):
        tiling = tiling_for(samples, single_precision)
        found = tiling.leave @ ((tiling.weigh @ taps) * (tiling.enter @ given))
        np.testing.assert_allclose(found, np.correlate(whole, taps), atol=1e-8)


def test_half_precision_transforms_need_no_rounding():
    tiling = tiling_for(900, single_precision=False)
    for matrix in tiling.enter, tiling.leave:
        np.testing.assert_allclose(torch.tensor(matrix).bfloat16().double(), matrix, atol=1e-9)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("tiles", [1, 3])
def test_bfloat16_transforms_match_numpy(compiled, tiles, monkeypatch):
    torch.manual_seed(0)
    shapes = (18, 14), (10, 18), (10, 2, tiles, 32), (32,), (32,)
    enter, leave, values, scale, shift = tensors = [torch.randn(shape).bfloat16() for shape in shapes]
    assert transforms._compiled_for(values, len(enter))
    monkeypatch.setattr(transforms, "_compiled_for", lambda *_: compiled)
    e, y, v, s, b = (tensor.double().numpy() for tensor in tensors)

    def check(found, expected):
        np.testing.assert_allclose(found.double().flatten(), expected.ravel(), rtol=0.01, atol=0.08)

    for norm, x in ((), v), ((None, shift), (v + b).clip(0)), ((scale, shift), (v * s + b).clip(0)):
        margined = np.concatenate([np.roll(x, 1, axis=2)[-2:], x, np.roll(x, -1, axis=2)[:2]])
        products = transforms.enter(enter, values, *norm)
        check(products, np.tensordot(e, margined, 1))
    expected = np.tensordot(y, products.double().numpy(), 1)
    check(transforms.leave(leave, products), expected)
    transforms.leave(leave, products, onto=values)
    check(values, expected.ravel() + v.ravel())


def test_moving_mean_matches_scipy():
    windows = random_windows(2)
    expected = ndimage.uniform_filter1d(windows, 31, mode="mirror")
    np.testing.assert_allclose(moving_mean(torch.from_numpy(windows), 31), expected, atol=1e-4)


def test_no_rotation_or_mirror_changes_the_invariant_channels():
    windows = torch.from_numpy(random_windows(6))
    turn = -torch.tensor(Rotation.random(random_state=1).as_matrix(), dtype=torch.float32)
    channels = invariant(windows)
    assert (channels.std(dim=(0, 2)) > 0.05).all()
    np.testing.assert_allclose(invariant(turn @ windows), channels, atol=5e-3)
