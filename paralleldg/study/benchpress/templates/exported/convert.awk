# Rewrite a program's output in the exact layout that Benchpress reads:
#   awk -f convert.awk -v kind=trajectory|adjmat|probabilities DATA OUTPUT
# It is in awk because nearly every image has that, whatever the program's own language.

BEGIN { FS = OFS = "," }
{ gsub(/["\r]/, ""); sub(/^\357\273\277/, "") }  # quotes, Windows's line ends and its byte-order mark
NF == 0 { next }

# Of the data, only the labels are needed.
FILENAME == ARGV[1] {
    if (FNR == 1) for (size = 1; size <= NF; size++) label[size] = $size
    if (FNR == 1) size = NF
    next
}

!has_header {
    for (i = 1; i <= NF; i++) column[$i] = i
    has_header = 1
    width = NF
    next
}

kind == "trajectory" && $column["index"] + 0 >= 0 {
    step = $column["index"] + 0
    score = $column["score"]
    if (!rows++) begin_trajectory()
    print sprintf("%.0f", step), score, $column["added"], $column["removed"]
}

kind != "trajectory" {
    rows++
    if (NF < size || NF > size + 1) fail("row " rows " has " NF " cells")
    for (i = 1; i <= size; i++) cell[rows, i] = number($(NF - size + i))  # after any row name
}

END {
    if (has_failed) exit 1
    if (!rows || (kind != "trajectory" && rows != size)) fail("it has " rows + 0 " rows")
    if (kind != "trajectory") write_matrix()
    else if (step < chain_length + 0) print sprintf("%.0f", chain_length), score, "[]", "[]"
}

# Rows -2 and -1 list the labels, as a star that is added and removed. Row 0 is the first graph.
function begin_trajectory(    i, star) {
    for (i = 2; i <= size; i++) star = star (i > 2 ? ";" : "") label[1] "-" label[i]
    print "index,score,added,removed"
    print -2, 0, "[" star "]", "[]"
    print -1, 0, "[]", "[" star "]"
    if (step > 0) print 0, score, "[]", "[]"
}

function fail(problem) {
    print "The program left no usable " kind ": " problem "." >"/dev/stderr"
    has_failed = 1
    exit 1
}

function number(text) {
    if (toupper(text) ~ /^ *(TRUE|FALSE) *$/) return toupper(text) ~ /TRUE/
    if (text !~ /^ *[-+]?[0-9.]+([eE][-+]?[0-9]+)? *$/) fail("'" text "' is not a number")
    if (kind == "probabilities" && (text + 0 < 0 || text + 0 > 1.000001)) fail(text " is not from 0 to 1")
    return text + 0
}

# Write 0 or 1 for each pair, with the variables in the data's order.
function write_matrix(    i, j, by_label, place, line) {
    by_label = 1
    for (i = 1; i <= size; i++) if (!(label[i] in column)) by_label = 0
    for (i = 1; i <= size; i++) {
        place[i] = by_label ? column[label[i]] - (width - size) : i
        line = line (i > 1 ? "," : "") label[i]
    }
    print line
    for (i = 1; i <= size; i++) {
        line = ""
        for (j = 1; j <= size; j++) line = line (j > 1 ? "," : "") (i != j && is_edge(place[i], place[j]))
        print line
    }
}

function is_edge(i, j) {
    if (kind == "adjmat") return cell[i, j] != 0
    return cell[i, j] > threshold + 0 || cell[j, i] > threshold + 0  # one triangle may be all zero
}
