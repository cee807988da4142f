"""The model of docs/auto.md in dense NumPy, from one-hot rows and lists of substrings."""

from collections import Counter

import numpy as np
from scipy import stats


def warp(y):
    normal_scores = stats.norm.ppf((stats.rankdata(y) - 0.5) / len(y))
    return stats.zscore(stats.zscore(y, ddof=1) + normal_scores, ddof=1)


def kernel_matrix(X, categorical, kernel):
    """`kernel` gives only its parameters."""
    u = {name: value.detach().numpy() for name, value in kernel.named_parameters()}
    d, parts = X.shape[1], []
    for i, column in enumerate(c for c in range(d) if c not in categorical):
        scaled = (X[:, column] - X[:, column].min()) / np.ptp(X[:, column])
        weight = 6 / d * np.exp(u["all_numbers"][0] + u["each_number"][i])
        parts.append(scaled * np.sqrt(weight))
    each_level = iter(u["each_level"])
    for i, column in enumerate(categorical):
        for level in np.unique(X[:, column]):
            exponent = u["all_categories"][0] + 0.7 * u["each_category"][i] + 0.5 * next(each_level)
            parts.append((X[:, column] == level) * np.sqrt(np.exp(exponent) / d))
    Z = np.column_stack(parts)
    t = np.sqrt(5 * np.square(Z[:, None] - Z).sum(axis=2))
    K = 1 + np.exp(u["scale"][0]) * (1 + t + t**2 / 3) * np.exp(-t)
    for length, parameter in enumerate(u["each_motif_length"], start=2):
        K += np.exp(1.5 * parameter - 2) * shared_motifs(X[:, categorical], length)
    return K


def shared_motifs(words, length):
    starts = range(words.shape[1] - length + 1)
    bags = [Counter(tuple(word[i : i + length]) for i in starts) for word in words]
    return np.array([[sum(a[m] * b[m] for m in a) for b in bags] for a in bags]) / len(starts)


def posterior(K, noise, indices, values):
    """The mean and covariance of all rows, with one row of the Gram matrix a reading."""
    gram = K[np.ix_(indices, indices)] + noise * np.eye(len(indices))
    gain = np.linalg.solve(gram, K[indices]).T
    return gain @ values, K - gain @ K[indices]
