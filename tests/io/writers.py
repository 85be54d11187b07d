"""Synthetic recordings, written byte by byte from each format's layout.

Every writer takes integers of shape (channels, samples), and puts a patient's name wherever the
format has a place for one.
"""

import struct

import numpy as np

NAME = "Zaphod"
BIRTH_YEAR = "1951"


def noise(n_channels, n_samples, seed=0):
    return np.random.default_rng(seed).integers(-900, 900, (n_channels, n_samples))


def labels_for(values):
    return [f"LA{number + 1}" for number in range(len(values))]


def edf(
    path,
    signals,
    *,
    labels=None,
    units=None,
    filters=None,
    n_records=4,
    duration=1,
    stamps=None,
    kind="",
    notes=b"",
    claimed=None,
    physical=("-3276.8", "3276.7"),
):
    """One step is 0.1 of the unit in EDF, and 0.01 in BDF."""
    bdf = path.suffix.lower() == ".bdf"
    width, n = 3 if bdf else 2, len(signals)
    digital = ("-32768", "32767")
    if bdf:
        digital, physical = ("-8000000", "8000000"), ("-80000", "80000")
    labels, units = labels or labels_for(signals), units or ["uV"] * n
    rows = [
        (label, "", unit, *physical, *digital, band, len(signal) // n_records, "")
        for label, unit, band, signal in zip(
            labels, units, filters or [""] * n, signals, strict=True
        )
    ]
    parts = [
        np.asarray(signal, "<i4")
        .view("u1")
        .reshape(n_records, -1, 4)[..., :width]
        .reshape(n_records, -1)
        for signal in signals
    ]
    if stamps is not None:
        label = "BDF Annotations" if bdf else "EDF Annotations"
        rows.append((label, "", "", -1, 1, *digital, "", 120, ""))
        lists = [f"{stamp:+.7f}\x14\x14\0".encode() for stamp in stamps]
        lists[0] += notes
        block = b"".join(text.ljust(120 * width, b"\0") for text in lists)
        parts.append(np.frombuffer(block, "u1").reshape(n_records, -1))

    def field(value, size):
        return (value if isinstance(value, bytes) else str(value).encode("latin-1")).ljust(size)

    head = b"\xffBIOSEMI" if bdf else field(0, 8)
    head += field(f"X M 02-MAY-{BIRTH_YEAR} {NAME}", 80) + field("Startdate 03-FEB-2020 X X X", 80)
    head += b"03.02.2010.20.30" + field(256 * (len(rows) + 1), 8) + field(kind, 44)
    head += field(claimed or n_records, 8) + field(duration, 8) + field(len(rows), 4)
    for column, size in enumerate([16, 80, 8, 8, 8, 8, 8, 80, 8, 32]):
        head += b"".join(field(row[column], size) for row in rows)
    path.write_bytes(head + np.hstack(parts).tobytes())
    return path


def brainvision(path, values, *, labels=None, vectorised=False, markers=(), comment=""):
    """1000 Hz, 0.1 µV a step."""
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += [f"DataFile={path.stem}.eeg", f"MarkerFile={path.stem}.vmrk", "DataFormat=BINARY"]
    lines += [f"DataOrientation={'VECTORIZED' if vectorised else 'MULTIPLEXED'}"]
    lines += [f"NumberOfChannels={len(values)}", f"DataPoints={values.shape[1]}"]
    lines += ["SamplingInterval=1000", "[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]"]
    lines += [f"Ch{n}={label},,0.1,µV" for n, label in enumerate(labels or labels_for(values), 1)]
    path.write_text("\n".join([*lines, "[Comment]", NAME, comment]), "utf-8")
    marks = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]"]
    marks += [f"Mk{n}={marker}" for n, marker in enumerate(markers, 1)]
    path.with_suffix(".vmrk").write_text("\n".join(marks), "utf-8")
    path.with_suffix(".eeg").write_bytes(
        (values if vectorised else values.T).astype("<i2").tobytes()
    )
    return path


def micromed(path, values, *, labels=None, segments=(), notes=(), events=()):
    """512 Hz, 3200 / 32768 µV a step, low-pass 134 Hz."""
    electrodes = b"".join(
        struct.pack(
            "<2x6s6s5ih5H82x",
            *(label.encode("cp1252"), b"G2", 0, 65535, 32768, -3200, 3200, 0, 150, 0, 134, 0, 1),
        )
        for label in (labels or labels_for(values))[::-1]
    )
    contents = {
        "ORDER": np.arange(len(values), dtype="<u2")[::-1].tobytes(),
        "LABCOD": electrodes,
        "NOTE": b"".join(struct.pack("<I40s", at, text.encode("cp1252")) for at, text in notes),
        "TRONCA": b"".join(struct.pack("<II", *segment) for segment in segments),
        "EVENT A": b"Seizure".ljust(64, b"\0")
        + np.array(events, "<u4").tobytes().ljust(800, b"\0"),
    }
    names = ["ORDER", "LABCOD", "NOTE", "FLAGS", "TRONCA", "IMPED_B", "IMPED_E", "MONTAGE"]
    names += ["COMPRESS", "AVERAGE", "HISTORY", "DVIDEO", "EVENT A", "EVENT B", "TRIGGER"]
    table = body = b""
    for name in names:
        content = contents.get(name, b"").ljust(800, b"\0")
        table += struct.pack("<8sII", name.ljust(8).encode(), 416 + len(body), len(content))
        body += content
    head = struct.pack(
        "<64x22s42x6B4xI5H23xB",
        *(NAME.encode(), 3, 2, 120, 10, 20, 30, 416 + len(body)),
        *(len(values), 2 * len(values), 512, 2, 0, 4),
    )
    path.write_bytes(head + table + body + (values.T + 32768).astype("<u2").tobytes())
    return path


NCS_START = 1_580_000_000_000_000


def ncs(path, values, *, sfreq=2000, starts=None, valid=None, label=None, inverted=False, number=0):
    """One channel, 0.1 µV a step. `starts` are the records' times, in samples."""
    lines = [
        "######## Neuralynx Data File Header",
        f'-OriginalFileName "C:\\{NAME}\\CSC.ncs"',
        "-FileType NCS",
        "-RecordSize 1044",
        "-TimeCreated 2020/01/26 00:53:20",
        "-TimeClosed 2020/01/26 00:54:20",
        '-ApplicationName Pegasus "2.1.3 "',
        "-AcquisitionSystem AcqSystem1 ATLAS",
        f"-SamplingFrequency {sfreq}",
        "-ADBitVolts 0.0000001",
        f"-AcqEntName {label or path.stem}",
        "-NumADChannels 1",
        f"-ADChannel {number}",
        "-InputRange 3277",
        f"-InputInverted {inverted}",
        "-DSPLowCutFilterEnabled False",
        "-DSPHighCutFilterEnabled True",
        "-DspHighCutFrequency 500",
        "-DspFilterDelay_µs 0",
    ]
    blocks = np.reshape(values, (-1, 512))
    starts = np.arange(len(blocks)) * 512 if starts is None else starts
    records = [
        struct.pack("<QIII", NCS_START + round(start * 1e6 / sfreq), 0, sfreq, count)
        + block.astype("<i2").tobytes()
        for start, count, block in zip(starts, valid or [512] * len(blocks), blocks, strict=True)
    ]
    path.write_bytes("\r\n".join(lines).encode("latin-1").ljust(16384, b"\0") + b"".join(records))
    return path


def nev(path, events):
    records = [struct.pack("<6xQ42x128s", NCS_START + at, text.encode()) for at, text in events]
    path.write_bytes(bytes(16384) + b"".join(records))


def nihon_kohden(path, blocks, *, inputs, labels, log=(), extended=False):
    """1000 Hz. `blocks` maps a start, as hhmmss, to samples."""
    device = b"EEG-1200A V01.00" if extended else b"EEG-1100A V01.00"
    content = bytearray(0x17FE)
    struct.pack_into("<16s113x16sBI", content, 0, device, device, 1, 0x400)
    content[0x400 + 17] = len(blocks)
    for number, (clock, values) in enumerate(blocks.items()):
        struct.pack_into("<I", content, 0x400 + 18 + 20 * number, len(content))
        date, listed = bytes.fromhex(f"200203{clock}"), [0] if extended else inputs
        tenths = 10 if extended else values.shape[1] // 100
        content += struct.pack("<B19x6sHI6xB", 1, date, 0xC000 | 1000, tenths, len(listed))
        content += b"".join(struct.pack("<B9x", code) for code in listed)
        if extended:
            content += bytes(4000)
            struct.pack_into("<I", content, 0x3EE, len(content))
            content += struct.pack("<17xBI", 1, len(content) + 22)
            content += struct.pack("<20xI", len(content) + 24)
            content += struct.pack("<68xH2x", len(inputs))
            content += b"".join(struct.pack("<H8x", code) for code in inputs)
        content += (np.vstack([values, values[:1] * 0]).T + 32768).astype("<u2").tobytes()
    path.write_bytes(content)
    names = [f"{code:04}={label}" for code, label in zip(inputs, labels, strict=True)]
    path.with_suffix(".21E").write_text("\n".join(["[ELECTRODE]", *names]))
    path.with_suffix(".PNT").write_bytes(
        struct.pack("64s14s", device, b"20200203102030") + NAME.encode()
    )
    head = struct.pack("<16s129xBI", device, 1, 0x400).ljust(0x400, b"\0")
    entries = [struct.pack("20s25s", text.encode(), at.encode()) for at, text in log]
    path.with_suffix(".LOG").write_bytes(
        head + struct.pack("x16sxBx", device, len(log)) + b"".join(entries)
    )
    return path


def nicolet(path, values):
    """1000 Hz, 0.1 µV a step."""
    lines = ["start_ts=2020-02-03 10:20:30.000", f"num_samples={values.shape[1]}"]
    lines += ["sample_freq=1000", "conversion_factor=0.1", f"num_channels={len(values)}"]
    lines += [f"elec_names=[{','.join(labels_for(values))}]", f"pat_id={BIRTH_YEAR}", ""]
    path.with_suffix(".head").write_text("\n".join(lines))
    path.write_bytes(values.T.astype("<i2").tobytes())
    return path


def persyst(path, values, *, labels=None, times=(), comments=()):
    """1000 Hz, 0.1 µV a step."""
    lines = ["[FileInfo]", f"File={path.stem}.dat", "FileType=Interleaved", "SamplingRate=1000"]
    lines += ["HeaderLength=0", "Calibration=0.1", f"WaveformCount={len(values)}", "DataType=0"]
    lines += ["[Patient]", f"First={NAME}", "Sex=m", "Hand=r", "BirthDate=05/02/51"]
    lines += ["TestDate=02/03/2020", "TestTime=10:20:30", "[ChannelMap]"]
    lines += [f"{label}={n}" for n, label in enumerate(labels or labels_for(values), 1)]
    path.write_text("\n".join([*lines, "[SampleTimes]", *times, "[Comments]", *comments]))
    path.with_suffix(".dat").write_bytes(values.T.astype("<i2").tobytes())
    return path


def blackrock(path, packets, *, version=2, ticks=30000):
    """2000 Hz, 0.25 µV a step, low-pass 500 Hz. `packets` maps a time stamp to samples."""
    labels = labels_for(next(iter(packets.values())))
    content = struct.pack(
        "<8sBBI16s256sII8HI",
        *(b"BRSMPGRP" if version == 3 else b"NEURALCD", version, 0 if version == 3 else 3),
        *(314 + 66 * len(labels), b"2 kS/s", NAME.encode(), 15, ticks),
        *(2020, 2, 1, 3, 10, 20, 30, 0, len(labels)),
    )
    for number, label in enumerate(labels, 1):
        content += struct.pack(
            "<2sH16sBB4h16sIIHIIH",
            *(b"CC", number, label.encode(), 1, number, -32764, 32764, -8191, 8191, b"uV"),
            *(300, 1, 1, 500_000, 3, 1),
        )
    for stamp, values in packets.items():
        content += struct.pack("<BQI" if version == 3 else "<BII", 1, stamp, values.shape[1])
        content += values.T.astype("<i2").tobytes()
    path.write_bytes(content)
    return path


def spike2(path, channels):
    """1000 Hz, 0.1 µV a step. Each channel maps its blocks' starts, in ms, to samples."""
    head = struct.pack("<h18xHH6xH12xd", 6, 10, 1, 32, 1e-6).ljust(512, b"\0")
    body, base = bytearray(), 512 * 10
    for label, blocks in zip(labels_for(channels), channels, strict=True):
        head += struct.pack(
            "<6xi4xH86xi2x10p4xBxff6pH",
            *(base + len(body), len(blocks), 100, label.encode(), 1, 655.36, 0, b"uV", 1),
        )
        for number, (start, values) in enumerate(blocks.items(), 1):
            following = -1 if number == len(blocks) else base + len(body) + 20 + 2 * len(values)
            last = start + len(values) - 1
            body += struct.pack("<4i2H", -1, following, start * 100, last * 100, 0, len(values))
            body += values.astype("<i2").tobytes()
    path.write_bytes(head.ljust(base, b"\0") + body)
    return path


def intan(path, values, *, stamps=None, dsp=0):
    """RHD 1.0 at 2000 Hz, 0.195 µV a step, in blocks of 60 samples; or in files, if info.rhd."""

    def text(value):
        return struct.pack("<I", 2 * len(value)) + value.encode("utf-16-le")

    content = struct.pack(
        "<Ihhfh6fh2f", 0xC6912702, 1, 0, 2000, dsp > 0, dsp or 1, 0.1, 750, 1, 0.1, 750, 0, 0, 0
    )
    content += text(NAME) * 3 + struct.pack("<h", 1) + text("Port A") + text("A")
    content += struct.pack("<3h", 1, len(values), len(values))
    for number, label in enumerate(labels_for(values)):
        content += text(f"A-{number:03}") + text(label)
        content += struct.pack("<10h2f", number, number, 0, 1, number, *[0] * 7)
    stamps = np.asarray(np.arange(values.shape[1]) if stamps is None else stamps).astype("<u4")
    content = bytearray(content)
    if path.name == "info.rhd":
        path.with_name("time.dat").write_bytes(stamps.tobytes())
        path.with_name("amplifier.dat").write_bytes(values.T.astype("<i2").tobytes())
    else:
        for first in range(0, values.shape[1], 60):
            content += stamps[first : first + 60].tobytes()
            content += (values[:, first : first + 60] + 32768).astype("<u2").tobytes()
    path.write_bytes(content)
    return path


def intan_with_all_inputs(path):
    """RHD 3.0 at 2048 Hz, with five blocks of noise on each kind of analog and digital input."""

    def text(value):
        return struct.pack("<I", 2 * len(value)) + value.encode("utf-16-le")

    signal_types = {"LA1": 0, "AUX1": 1, "VDD1": 2, "ADC1": 3, "DIN1": 4, "DIN2": 4, "DOUT1": 5}
    content = struct.pack("<Ihhfh6fh2f", 0xC6912702, 3, 0, 2048, 0, *[1, 0.1, 750] * 2, 0, 0, 0)
    content += text(NAME) * 3 + struct.pack("<2h", 0, 13) + text("n/a") + struct.pack("<h", 1)
    content += text("Port") + text("A") + struct.pack("<3h", 1, len(signal_types), 1)
    for number, (label, signal_type) in enumerate(signal_types.items()):
        content += text(label) * 2 + struct.pack("<10h2f", number, number, signal_type, 1, *[0] * 8)
    # The auxiliary input has a quarter of the rate, and the supply one sample in a block.
    for block, values in enumerate(noise(5, 128 + 32 + 1 + 128 + 128 + 128)):
        content += np.arange(128 * block, 128 * (block + 1), dtype="<i4").tobytes()
        content += (values + 32768).astype("<u2").tobytes()
    path.write_bytes(content)
    return path


def intan_rhs(path, values):
    """RHS 3.0 at 2000 Hz, 0.195 µV a step, with stimulation currents and two digital inputs."""

    def text(value):
        return struct.pack("<I", 2 * len(value)) + value.encode("utf-16-le")

    content = struct.pack("<Ihhfh8f", 0xD69127AC, 3, 0, 2000, 0, *[1, 0.1, 1, 750] * 2)
    content += struct.pack("<h2f2h3f", 0, 0, 0, 0, 0, 1e-6, 0, 0) + text(NAME) * 3
    content += struct.pack("<2h", 0, 14) + text("n/a") + struct.pack("<h", 2)
    for signal_type, labels in {0: labels_for(values), 5: ["DIN1", "DIN2"]}.items():
        content += text("Port") + text("A") + struct.pack("<3h", 1, len(labels), 0)
        for number, label in enumerate(labels):
            content += text(label) * 2
            content += struct.pack("<11h2f", number, number, signal_type, 1, *[0] * 9)
    for first in range(0, values.shape[1], 128):
        content += np.arange(first, first + 128, dtype="<i4").tobytes()
        content += (values[:, first : first + 128] + 32768).astype("<u2").tobytes()
        content += bytes(2 * 128 * (len(values) + 1))
    path.write_bytes(content)
    return path


def winedr(path, values):
    """1000 Hz, 0.1 µV a step."""
    lines = [f"ID={NAME}", f"NC={len(values)}", f"NP={values.size}", "NBH=2048", "AD=3276.8"]
    lines += ["ADCMAX=32767", "DT=0.001"]
    for n, label in enumerate(labels_for(values)):
        lines += [f"YN{n}={label}", f"YU{n}=uV", f"YCF{n}=1", f"YAG{n}=1", f"YZ{n}=0", f"YO{n}={n}"]
    head = "\r\n".join([*lines, ""]).encode().ljust(2048)
    path.write_bytes(head + values.T.astype("<i2").tobytes())
    return path
