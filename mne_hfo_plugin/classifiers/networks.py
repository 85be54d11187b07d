"""The two networks. Importing this needs torch."""

from itertools import pairwise

from torch import Tensor, nn

from ..features.images import N_IMAGES

_N_CLASSES = 2

#: The channels of ResNet-18's four stages.
_RESNET_WIDTHS = (64, 128, 256, 512)

#: The channels of the small network's input, and after each of its convolutions.
_SMALL_WIDTHS = (1, 8, 16, 32)
#: Its last maps are pooled to this many pixels along each side, whatever the image's size.
_SMALL_POOLED_SIZE = 4
_SMALL_HIDDEN_UNITS = 32
_SMALL_DROPOUT = 0.2


class _ResidualBlock(nn.Module):
    """Two convolutions whose result is added to their input. One that widens halves the image."""

    def __init__(self, width_in: int, width_out: int) -> None:
        super().__init__()
        widens = width_in != width_out
        stride = 2 if widens else 1
        self.conv1 = nn.Conv2d(
            width_in, width_out, kernel_size=3, stride=stride, padding=1, bias=False
        )
        self.bn1 = nn.BatchNorm2d(width_out)
        self.conv2 = nn.Conv2d(width_out, width_out, kernel_size=3, padding=1, bias=False)
        self.bn2 = nn.BatchNorm2d(width_out)
        self.downsample = nn.Sequential()  # with no layer, it passes the input on
        if widens:
            self.downsample = nn.Sequential(
                nn.Conv2d(width_in, width_out, kernel_size=1, stride=stride, bias=False),
                nn.BatchNorm2d(width_out),
            )
        nn.init.zeros_(self.bn2.weight)  # each block starts as the identity, which trains sooner

    def forward(self, x: Tensor) -> Tensor:
        hidden = self.bn1(self.conv1(x)).relu()
        change = self.bn2(self.conv2(hidden))
        return (change + self.downsample(x)).relu()


def _stage(width_in: int, width_out: int) -> nn.Sequential:
    return nn.Sequential(_ResidualBlock(width_in, width_out), _ResidualBlock(width_out, width_out))


class ResNet18(nn.Module):
    """ResNet-18 with two outputs. Its parameters are named as torchvision names them."""

    def __init__(self) -> None:
        super().__init__()
        first, second, third, fourth = _RESNET_WIDTHS
        self.conv1 = nn.Conv2d(N_IMAGES, first, kernel_size=7, stride=2, padding=3, bias=False)
        self.bn1 = nn.BatchNorm2d(first)
        self.maxpool = nn.MaxPool2d(kernel_size=3, stride=2, padding=1)
        self.layer1 = _stage(first, first)
        self.layer2 = _stage(first, second)
        self.layer3 = _stage(second, third)
        self.layer4 = _stage(third, fourth)
        self.fc = nn.Linear(fourth, _N_CLASSES)

    def forward(self, x: Tensor) -> Tensor:
        x = self.bn1(self.conv1(x)).relu()
        x = self.maxpool(x)
        for stage in (self.layer1, self.layer2, self.layer3, self.layer4):
            x = stage(x)
        mean_over_pixels = x.mean(dim=(2, 3))
        return self.fc(mean_over_pixels)


class SmallCNN(nn.Module):
    """A small network on the scalogram alone, after Lai et al. (2020), who give no layers."""

    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for width_in, width_out in pairwise(_SMALL_WIDTHS):
            layers += [
                nn.Conv2d(width_in, width_out, kernel_size=3, padding=1),
                nn.BatchNorm2d(width_out),
                nn.ReLU(),
                nn.MaxPool2d(kernel_size=2),
            ]
        self.features = nn.Sequential(
            *layers, nn.AdaptiveAvgPool2d(_SMALL_POOLED_SIZE), nn.Flatten()
        )
        n_features = _SMALL_WIDTHS[-1] * _SMALL_POOLED_SIZE**2
        self.fc = nn.Sequential(
            nn.Dropout(_SMALL_DROPOUT),
            nn.Linear(n_features, _SMALL_HIDDEN_UNITS),
            nn.ReLU(),
            nn.Linear(_SMALL_HIDDEN_UNITS, _N_CLASSES),
        )

    def forward(self, x: Tensor) -> Tensor:
        scalograms = x[:, :1]
        return self.fc(self.features(scalograms))


NETWORKS: dict[str, type[nn.Module]] = {"resnet18": ResNet18, "lai": SmallCNN}
