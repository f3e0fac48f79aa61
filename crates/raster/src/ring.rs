//! Closed rings in a plane. The last point of each is its first.

pub type Point = [f64; 2];
/// The least x and y, and then the greatest.
pub type Bounds = [f64; 4];

pub fn edges(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> + Clone {
    ring.windows(2).map(|ends| [ends[0], ends[1]])
}

pub fn bounds<'a>(points: impl IntoIterator<Item = &'a Point>) -> Bounds {
    let none = [f64::MAX, f64::MAX, f64::MIN, f64::MIN];
    points.into_iter().fold(none, |all, [x, y]| [all[0].min(*x), all[1].min(*y), all[2].max(*x), all[3].max(*y)])
}

pub fn overlap(a: Bounds, b: Bounds) -> bool {
    a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3]
}

/// Anticlockwise.
pub fn rectangle([west, south, east, north]: Bounds) -> Vec<Point> {
    vec![[west, south], [east, south], [east, north], [west, north], [west, south]]
}

/// Makes a shell run anticlockwise, and a hole clockwise.
pub fn wind(ring: &mut [Point], is_shell: bool) {
    if (signed_area(ring) > 0.0) != is_shell {
        ring.reverse();
    }
}

pub fn mix([from, to]: [Point; 2], share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share)
}

pub fn length([from, to]: [Point; 2]) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

/// Twice the area of the triangle, positive if the point lies to the left of the edge.
pub fn side([from, to]: [Point; 2], point: Point) -> f64 {
    (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
}

pub fn signed_area(ring: &[Point]) -> f64 {
    edges(ring).map(|edge| side(edge, ring[0])).sum::<f64>() / 2.0
}

/// The part of a ring within `bounds`, which runs along them where the ring is outside.
pub fn clip(mut ring: Vec<Point>, bounds: Bounds) -> Vec<Point> {
    for (index, limit) in bounds.into_iter().enumerate() {
        let axis = index % 2;
        let is_inside = |point: Point| if index < 2 { point[axis] >= limit } else { point[axis] <= limit };
        let mut kept = Vec::new();
        for [from, to] in edges(&ring) {
            if is_inside(from) != is_inside(to) {
                kept.push(mix([from, to], (limit - from[axis]) / (to[axis] - from[axis])));
            }
            kept.extend(is_inside(to).then_some(to));
        }
        kept.extend(kept.first().copied());
        ring = kept;
    }
    ring
}

/// The part of a segment within `bounds`.
pub fn clip_segment(segment @ [from, to]: [Point; 2], bounds: Bounds) -> Option<[Point; 2]> {
    let mut first = 0.0;
    let mut last = 1.0;
    for axis in 0..2 {
        let step = to[axis] - from[axis];
        if step != 0.0 {
            let [low, high] = [bounds[axis], bounds[axis + 2]].map(|limit| (limit - from[axis]) / step);
            first = low.min(high).max(first);
            last = low.max(high).min(last);
        } else if from[axis] < bounds[axis] || from[axis] > bounds[axis + 2] {
            return None;
        }
    }
    (first <= last).then(|| [mix(segment, first), mix(segment, last)])
}

/// From a point to the nearest of a segment.
pub fn distance([from, to]: [Point; 2], point: Point) -> f64 {
    let along = [to[0] - from[0], to[1] - from[1]];
    let away = [point[0] - from[0], point[1] - from[1]];
    let squared_length = (along[0].powi(2) + along[1].powi(2)).max(f64::MIN_POSITIVE);
    let share = ((along[0] * away[0] + along[1] * away[1]) / squared_length).clamp(0.0, 1.0);
    ((away[0] - share * along[0]).powi(2) + (away[1] - share * along[1]).powi(2)).sqrt()
}

/// Where two rings cross, or one crosses or touches itself. No ring may have a point twice in a row.
pub fn first_crossing(rings: &[Vec<Point>]) -> Option<Point> {
    nth_crossing(rings, 0)
}

pub fn nth_crossing(rings: &[Vec<Point>], skipped: usize) -> Option<Point> {
    let numbered =
        |ring: usize| edges(&rings[ring]).enumerate().map(move |(index, edge)| (bounds(&edge), edge, ring, index));
    let mut all: Vec<_> = (0..rings.len()).flat_map(numbered).collect();
    all.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    let mut crossings = all.iter().enumerate().flat_map(|(place, (own, edge, ring, index))| {
        let later = all[place + 1..].iter().take_while(move |(other, ..)| other[0] <= own[2]);
        later.filter(move |(other, ..)| overlap(*own, *other)).filter_map(move |(_, other, its_ring, its_index)| {
            let ([a, b], [c, d]) = (other.map(|end| side(*edge, end)), edge.map(|end| side(*other, end)));
            let may_touch = ring != its_ring || [1, rings[*ring].len() - 2].contains(&index.abs_diff(*its_index));
            let meet = if may_touch { a * b < 0.0 && c * d < 0.0 } else { a * b <= 0.0 && c * d <= 0.0 };
            meet.then(|| mix(*other, if a == b { 0.0 } else { a / (a - b) }))
        })
    });
    crossings.nth(skipped)
}

/// The index of a ring that is outside the first, or inside another that is to be a hole. None may cross another.
pub fn stray_hole(rings: &[Vec<Point>]) -> Option<usize> {
    let boxes: Vec<_> = rings.iter().map(bounds).collect();
    (1..rings.len()).find(|&hole| {
        // Its corners may touch another ring.
        let [x, y] = mix([rings[hole][0], rings[hole][1]], 0.5);
        let encloses = |other: usize| {
            let [west, south, east, north] = boxes[other];
            let passes = |edge: &[Point; 2]| {
                (edge[0][1] > y) != (edge[1][1] > y) && (side(*edge, [x, y]) > 0.0) == (edge[1][1] > y)
            };
            (west..=east).contains(&x)
                && (south..=north).contains(&y)
                && edges(&rings[other]).filter(passes).count() % 2 == 1
        };
        !encloses(0) || (1..rings.len()).any(|other| other != hole && encloses(other))
    })
}
