"""One run as lines in order of time, for finding out why a rule was broken."""

import math


def story(campaign, diary):
    truth = campaign.truth

    def seconds(time):
        return (time - campaign.start).total_seconds()

    lines = [(time_s, "says", message) for time_s, message in diary.events]
    lines += [(time_s, "frame", "accepted") for time_s in diary.frames_s]
    lines += [(time_s, "person", "has put things back") for time_s in diary.visits_s]
    for name in ("absent", "shutting_down", "hands_off", "clock_wrong"):
        for start_s, end_s in getattr(diary, name):
            lines += [(start_s, "begins", name), (end_s, "ends", name)]
    for fault, end_s in campaign.faults.spans():
        what = f"{fault.kind} of {fault.device}"
        lines += [(fault.at_s, "begins", what), *[(end_s, "ends", what)] * (end_s > fault.at_s)]
    for time, role, name in truth.commands:
        if name not in ("pulse_guide", "feed"):
            lines.append((seconds(time), "orders", f"{role} {name}"))
    for move in truth.moves:
        polar_deg, dec_deg = truth.axes_deg(move.end)
        text = (
            f"{move.device} {move.kind} by {move.by} since {seconds(move.start):.1f}; axes "
            f"{polar_deg:.1f} {dec_deg:.1f}, {truth.from_park_deg(move.end):.1f} from park"
        )
        lines.append((seconds(move.end), "moved", text))
    lines += [(seconds(cut.time), "cuts", f"the {cut.role}'s power") for cut in truth.power_cuts]
    ordered = sorted((line for line in lines if math.isfinite(line[0])), key=lambda line: line[0])
    return [f"{time_s:7.1f} {verb:7}{text}" for time_s, verb, text in ordered]
