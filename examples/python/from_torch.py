"""From a PyTorch model to a private prediction."""

import torch
from torch import nn

import falcon_inference as fi

torch.manual_seed(0)
network = nn.Sequential(nn.Conv2d(3, 8, 3), nn.ReLU(), nn.Flatten(), nn.Linear(8 * 30 * 30, 2))
pictures = torch.rand(33, 3, 32, 32)

model = fi.compile(network, pictures[:1], calibration=pictures[1:], labels=["cat", "dog"])
with fi.Server(model) as server, fi.Client(server.address) as client:
    prediction = client.predict(pictures[0])

print("private:", prediction.class_index, prediction.probability, prediction.label)
probability, class_index = network(pictures[:1])[0].softmax(0).max(0)
print("PyTorch:", class_index.item(), round(probability.item(), 4))
